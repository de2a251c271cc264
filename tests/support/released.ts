import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { testNeeding } from "./needs.ts";

/** The last release. Its nodes must talk to today's. */
const RELEASED = "127b09695eb2347122fb822f3ffbc97f45e47f4e";
const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const LONGEST_SILENCE = 120_000;

const git = (...args: string[]) => execFileSync("git", args, { cwd: ROOT, encoding: "utf8", stdio: "pipe" }).trim();

function findRelease(): string | undefined {
  try {
    return git("rev-parse", "--verify", `${RELEASED}^{commit}`);
  } catch {
    return undefined;
  }
}

/** `Deno.test` for a test that needs the released commit. */
export const releasedTest = testNeeding(findRelease(), `git has no commit ${RELEASED}`);

/** A folder with the released source. It is kept inside .git, so that Deno compiles it only once. */
export function releasedCheckout(): string {
  const folder = `${git("rev-parse", "--absolute-git-dir")}/released-${RELEASED.slice(0, 7)}`;
  if (existsSync(folder)) return folder;
  const staging = `${folder}.${crypto.randomUUID()}`;
  Deno.mkdirSync(staging);
  git("archive", "--output", `${staging}/source.tar`, RELEASED);
  execFileSync("tar", ["-xf", "source.tar"], { cwd: staging });
  try {
    Deno.renameSync(staging, folder);
  } catch {
    Deno.removeSync(staging, { recursive: true }); // another test file was quicker
  }
  return folder;
}

/** A program in a Deno process of its own. Disposal kills it. */
export class Program implements AsyncDisposable {
  /** All that it has written to standard error. */
  errors = "";
  /** Resolves with the exit code. */
  readonly exited: Promise<number>;
  readonly #process: Deno.ChildProcess;
  readonly #input: WritableStreamDefaultWriter<Uint8Array>;
  #output = "";
  #hasEnded = false;
  #onChange: (() => void) | undefined;

  /** In `source`, "@troupe/troupe" is the package in `folder`. */
  constructor(folder: string, source: string, args: string[], flags: string[]) {
    const main = `data:text/typescript,${encodeURIComponent(source)}`;
    this.#process = new Deno.Command(Deno.execPath(), {
      args: ["run", "--quiet", "--no-prompt", "--config", `${folder}/deno.json`, ...flags, main, ...args],
      env: { NO_COLOR: "1" },
      stdin: "piped",
      stdout: "piped",
      stderr: "piped",
    }).spawn();
    this.#input = this.#process.stdin.getWriter();
    this.exited = Promise.all([
      this.#process.status,
      this.#read(this.#process.stdout, (text) => this.#output += text),
      this.#read(this.#process.stderr, (text) => this.errors += text),
    ]).then(([{ code }]) => {
      this.#hasEnded = true;
      this.#onChange?.();
      return code;
    });
  }

  /** The next line of its standard output. Rejects if it ends or stays silent instead. */
  async nextLine(): Promise<string> {
    let isLate = false;
    const timer = setTimeout(() => (isLate = true, this.#onChange?.()), LONGEST_SILENCE);
    while (!this.#output.includes("\n") && !this.#hasEnded && !isLate) {
      await new Promise<void>((resolve) => this.#onChange = resolve);
    }
    clearTimeout(timer);
    const end = this.#output.indexOf("\n");
    if (end < 0) throw new Error(`Cannot read a line: the program ${isLate ? "is silent" : "ended"}:\n${this.errors}`);
    const line = this.#output.slice(0, end);
    this.#output = this.#output.slice(end + 1);
    return line;
  }

  /** Writes a line to its standard input. */
  send(line: string): Promise<void> {
    return this.#input.write(new TextEncoder().encode(`${line}\n`));
  }

  kill(signal: Deno.Signal = "SIGKILL"): void {
    try {
      this.#process.kill(signal);
    } catch {
      // It has ended already.
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.kill();
    await this.exited;
    await this.#input.close().catch(() => {});
  }

  async #read(stream: ReadableStream<Uint8Array<ArrayBuffer>>, add: (text: string) => void): Promise<void> {
    for await (const text of stream.pipeThrough(new TextDecoderStream())) add(text), this.#onChange?.();
  }
}

/** Runs `source` against the last release. */
export function startReleased(source: string, args: string[] = [], flags = ["-A"]): Program {
  return new Program(releasedCheckout(), source, args, flags);
}

/** Runs `source` against today's code. */
export function startCurrent(source: string, args: string[] = [], flags = ["-A"]): Program {
  return new Program(ROOT, source, args, flags);
}
