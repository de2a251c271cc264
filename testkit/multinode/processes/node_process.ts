import type { Clock } from "../../../actor/runtime/clock.ts";
import { bounded, deferred } from "../../../actor/scheduling/deadlines.ts";
import type { Logins } from "../hosts/logins.ts";
import type { NodeCommand } from "../run/protocol.ts";
import {
  CONNECTED_LINE,
  EVENT_MARK,
  type Launch,
  LineChannel,
  LineSplitter,
  type ProcessEvent,
  type ProcessRequest,
} from "./wire.ts";

/** How long output may follow an exit. The pipes stay open for good when the node has left a process of its own. */
const LAST_OUTPUT = 2000;
/** How long a node on another machine gets to notice that its input has closed. */
const REMOTE_STOP = 3000;

/** A program and its arguments. */
export interface Command {
  readonly program: string;
  readonly args: readonly string[];
  /** Set when the program is ssh. Killing that does not kill the node. */
  readonly logins?: Logins;
}

/** Receives what a node's process writes. */
export interface ProcessListener {
  event(event: ProcessEvent): void;
  serve(request: ProcessRequest): unknown;
  output(line: string, stream: "stdout" | "stderr"): void;
}

/** A node's process, as the test sees it. */
export class NodeProcess {
  /** Resolves when the process has exited, its output has been read and nothing of it is left open. */
  readonly ended: Promise<Deno.CommandStatus>;
  readonly #child: Deno.ChildProcess;
  readonly #input: WritableStreamDefaultWriter<Uint8Array>;
  readonly #clock: Clock;
  readonly #isRemote: boolean;
  readonly #connected = deferred();
  readonly #channel = new LineChannel<NodeCommand, ProcessRequest>("a node", (line) => this.#writeLine(line));

  constructor({ program, args, logins }: Command, clock: Clock, listener: ProcessListener) {
    const pipes = { stdin: "piped", stdout: "piped", stderr: "piped" } as const;
    this.#child = new Deno.Command(program, { args: [...args], ...pipes }).spawn();
    this.#input = this.#child.stdin.getWriter();
    this.#clock = clock;
    this.#isRemote = logins !== undefined;
    if (!this.#isRemote) this.#connected.resolve();
    this.#channel.serve = listener.serve;
    this.ended = this.#watch(listener);
  }

  /** Resolves with true once ssh has logged in, at once for a local process, and with false if ssh ends first. */
  get isConnected(): Promise<boolean> {
    return Promise.race([this.#connected.promise.then(() => true), this.ended.then(() => false)]);
  }

  get pid(): number {
    return this.#child.pid;
  }

  /** Whether SIGSTOP and SIGCONT can reach the node. */
  get takesSignals(): boolean {
    return !this.#isRemote && Deno.build.os !== "windows";
  }

  /** Must be the first thing that is sent. */
  launch(launch: Launch): void {
    this.#writeLine(JSON.stringify(launch));
  }

  command(command: NodeCommand): Promise<unknown> {
    return this.#channel.request(command);
  }

  signal(signal: Deno.Signal): void {
    try {
      this.#child.kill(signal);
    } catch {
      // It has already exited.
    }
  }

  async stop(): Promise<void> {
    if (this.#isRemote) {
      this.#input.close().catch(() => {});
      await bounded<unknown>(this.#clock, REMOTE_STOP, this.ended, () => {});
    }
    this.signal("SIGKILL");
    await this.ended;
  }

  /** A failed write is ignored: it means that the process has ended, which `ended` reports. */
  #writeLine(line: string): void {
    this.#input.write(new TextEncoder().encode(`${line}\n`)).catch(() => {});
  }

  async #watch(listener: ProcessListener): Promise<Deno.CommandStatus> {
    const stdout = this.#child.stdout.getReader(), stderr = this.#child.stderr.getReader();
    const drained = Promise.all([
      readLines(stdout, (line) => this.#onOutput(line, listener)),
      readLines(stderr, (line) => listener.output(line, "stderr")),
    ]);
    const status = await this.#child.status;
    await bounded<unknown>(this.#clock, LAST_OUTPUT, drained, () => {});
    this.#channel.closed();
    await Promise.allSettled([stdout.cancel(), stderr.cancel(), this.#input.close(), drained]);
    return status;
  }

  #onOutput(line: string, listener: ProcessListener): void {
    if (this.#isRemote && line.endsWith(CONNECTED_LINE)) return this.#connected.resolve();
    const at = line.indexOf(EVENT_MARK);
    let marked: ProcessEvent | string | undefined;
    try {
      if (at >= 0) marked = JSON.parse(line.slice(at + EVENT_MARK.length));
    } catch {
      // The process died while it wrote the line, so that is only output.
    }
    if (marked === undefined) return listener.output(line, "stdout");
    if (at > 0) listener.output(line.slice(0, at), "stdout");
    if (typeof marked === "string") this.#channel.line(marked);
    else listener.event(marked);
  }
}

async function readLines(reader: ReadableStreamDefaultReader<Uint8Array>, onLine: (line: string) => void) {
  const lines = new LineSplitter(onLine);
  for (let read = await reader.read(); !read.done; read = await reader.read()) lines.push(read.value);
  lines.end();
}
