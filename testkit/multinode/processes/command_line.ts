// The flags that the test's own `deno` was given. Deno has no API for them.
import { existsSync } from "node:fs";
import { isGranted, mayRead } from "../../../conf/host.ts";

/** One of Deno's flags, under its long name. */
export interface Flag {
  readonly name: string;
  readonly value: string | undefined;
}

const SHORT_NAMES: Readonly<Record<string, string>> = {
  A: "allow-all",
  E: "allow-env",
  I: "allow-import",
  N: "allow-net",
  P: "permission-set",
  R: "allow-read",
  S: "allow-sys",
  W: "allow-write",
  L: "log-level",
  c: "config",
  q: "quiet",
  r: "reload",
};

/** The flags whose value may be the next argument. */
const TAKES_VALUE =
  /^(?:config|import-map|lock|cert|location|seed|preload|import|require|conditions|ext|filter|min-dep-age|node-modules-linker)$/;

/** The flags up to `--`. Arguments that are not flags are left out. */
export function parseFlags(args: readonly string[]): Flag[] {
  const flags: Flag[] = [];
  for (let at = 0; at < args.length && args[at] !== "--"; at++) {
    const [, dashes, spelling, given] = /^(--?)([^=]+)(?:=(.*))?$/s.exec(args[at]) ?? [];
    if (spelling === undefined) continue;
    const [, letters, config] = dashes === "-" && /^([^c]*c?)(.*)$/s.exec(spelling) || [];
    const names = letters === undefined ? [spelling] : [...letters].map((letter) => SHORT_NAMES[letter] ?? letter);
    const last = names.pop()!;
    const isNext = given === undefined && !config && TAKES_VALUE.test(last) && /^[^-]/.test(args[at + 1] ?? "");
    const value = isNext ? args[++at] : given ?? (config || undefined);
    flags.push(...names.map((name) => ({ name, value: undefined })), { name: last, value });
  }
  return flags;
}

export function spell({ name, value }: Flag): string {
  return value === undefined ? `--${name}` : `--${name}=${value}`;
}

const MOST_WORDS_IN_A_FLAG = 20;

/**
 * Splits what `ps` prints, which does not show where an argument ends. Words that make up a path are joined again. A
 * list of permission scopes is given in every length that it may have, since each scope is checked later.
 */
export function splitCommandLine(line: string, exists: (path: string) => boolean): string[] {
  const words = line.trim().split(" "), args: string[] = [];
  for (let start = 0; start < words.length; start++) {
    const readings = words.slice(start, start + MOST_WORDS_IN_A_FLAG).map((_, at, all) =>
      all.slice(0, at + 1).join(" ")
    );
    if (/^-(?:-(?:allow|deny|ignore)-(?:read|write|ffi|run)|[A-Z]*[RW])=/.test(words[start])) args.push(...readings);
    else {
      const more = Math.max(0, readings.findLastIndex((reading) => exists(reading.replace(/^-[^= ]*=/, ""))));
      args.push(readings[more]);
      start += more;
    }
  }
  return args;
}

export function mayRun(command: string): boolean {
  return isGranted({ name: "run", command });
}

/** Whether `path` is there, as far as the test may look. */
export function isVisible(path: string): boolean {
  return path !== "" && mayRead(path) && existsSync(path);
}

async function readCommandLine(): Promise<string[] | undefined> {
  try {
    // Deno guards /proc with --allow-all, and refuses without a prompt.
    if (Deno.build.os === "linux" && mayRead("/proc")) return Deno.readTextFileSync("/proc/self/cmdline").split("\0");
  } catch {
    // ps may still be allowed.
  }
  if (Deno.build.os === "windows" || !mayRun("ps")) return undefined;
  try {
    const { success, stdout } = await new Deno.Command("ps", { args: ["-ww", "-o", "args=", "-p", `${Deno.pid}`] })
      .output();
    return success ? splitCommandLine(new TextDecoder().decode(stdout), isVisible) : undefined;
  } catch {
    return undefined;
  }
}

let known: Promise<Flag[] | undefined> | undefined;

/** Undefined when the test may neither read /proc nor run `ps`. */
export function ownFlags(): Promise<Flag[] | undefined> {
  return known ??= readCommandLine().then((args) => args && parseFlags(args.slice(1)));
}
