import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { verifyCount } from "./report.ts";

function succeeds(command: string, args: string[]): boolean {
  return spawnSync(command, args).status === 0;
}

/** The path of a program in `contenders/`. */
export function contenderFile(name: string): string {
  return fileURLToPath(new URL(`contenders/${name}`, import.meta.url));
}

/** Pinning keeps V8's collector and compiler threads, and Erlang's helpers, from using a second core. */
const PIN = succeeds("taskset", ["-c", "0", "true"]) ? ["taskset", "-c", "0"] : [];

/** Whether a contender can be held to one core. */
export const CAN_PIN: boolean = PIN.length > 0;

/** A child process that is spoken to in lines, and ends when its input does. */
export class LineProcess implements AsyncDisposable {
  readonly #process;
  readonly #lines: AsyncIterator<string>;
  readonly #exited: Promise<unknown>;

  constructor([command, ...args]: string[], cleanUp?: () => void) {
    this.#process = spawn(command, args, { stdio: ["pipe", "pipe", "inherit"] });
    this.#lines = createInterface({ input: this.#process.stdout })[Symbol.asyncIterator]();
    this.#exited = once(this.#process, "close").finally(cleanUp);
  }

  writeLine(line: string): void {
    this.#process.stdin.write(`${line}\n`);
  }

  /** Empty once the process has ended. */
  async readLine(): Promise<string> {
    return (await this.#lines.next()).value ?? "";
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#process.stdin.end();
    await this.#exited;
  }
}

/** How many of the machine's cores a contender may use. */
export type Cores = "one" | "all";

/** One implementation of the workloads, in a process of its own so that no two share a heap or a compiler. */
export class Contender extends LineProcess {
  readonly #name: string;

  private constructor(name: string, cores: Cores, commandLine: string[], cleanUp?: () => void) {
    super([...cores === "one" ? PIN : [], ...commandLine], cleanUp);
    this.#name = name;
  }

  /** `config` is for Troupe's systems. */
  static onDeno(name: "troupe" | "nact", cores: Cores = "one", config = ""): Contender {
    // The idle workload needs gc(); no flag that changes speed is set.
    const flags = ["-q", "--allow-env", "--allow-read", "--v8-flags=--expose-gc"];
    return new Contender(name, cores, [Deno.execPath(), "run", ...flags, contenderFile(`${name}.ts`), config]);
  }

  /** With one scheduler, or with Erlang's default of one for each core. Undefined where Erlang is not installed. */
  static erlang(cores: Cores): Contender | undefined {
    if (!succeeds("erl", ["-noshell", "-s", "init", "stop"])) return undefined;
    const folder = Deno.makeTempDirSync();
    if (!succeeds("erlc", ["-o", folder, contenderFile("contender.erl")])) {
      throw new Error("Cannot compile contender.erl");
    }
    const schedulers = cores === "one" ? ["+S", "1", "+sbwt", "none"] : [];
    const flags = [...schedulers, "+P", "2000000", "-noshell", "-pa", folder, "-s", "contender", "main"];
    return new Contender("Erlang", cores, ["erl", ...flags], () => Deno.removeSync(folder, { recursive: true }));
  }

  /**
   * The mean figure of `repeats` rounds in a row. A round that is shorter than the time between two garbage collections
   * needs several, or its median would be a round that paid for none, or for a whole one.
   */
  async measure(workload: string, size: number, repeats = 1): Promise<number> {
    let total = 0;
    for (let i = 0; i < repeats; i++) total += await this.#round(workload, size);
    return total / repeats;
  }

  async #round(workload: string, size: number): Promise<number> {
    this.writeLine(`${workload} ${size}`);
    const [figure, count] = (await this.readLine()).split(" ").map(Number);
    verifyCount(`${this.#name}'s ${workload}`, count, size);
    return figure;
  }
}
