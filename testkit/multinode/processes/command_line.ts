// The flags that the test's own `deno` was given. Deno has no API for them.
import { existsSync } from "node:fs";
import { mayRead } from "../../../conf/host.ts";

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
  c: "config",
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

/** Splits what `ps` prints. It does not show where an argument ends, so words that make up a path are joined again. */
export function splitCommandLine(line: string, exists: (path: string) => boolean): string[] {
  const words = line.trim().split(" "), args: string[] = [];
  for (let start = 0, end; start < words.length; start = end) {
    const nextFlag = words.findIndex((word, at) => at > start && word.startsWith("-"));
    const isPath = (text: string): boolean => exists(text.replace(/^-[^=]*=/, "").split(",").at(-1)!);
    end = nextFlag < 0 ? words.length : nextFlag;
    while (end > start + 1 && !isPath(words.slice(start, end).join(" "))) end--;
    args.push(words.slice(start, end).join(" "));
  }
  return args;
}

export function mayRun(command: string): boolean {
  return Deno.permissions.querySync({ name: "run", command }).state === "granted";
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
