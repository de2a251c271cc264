import type { Clock } from "../../../actor/runtime/clock.ts";
import { bounded } from "../../../actor/scheduling/deadlines.ts";
import type { NodeEvent } from "../node_events.ts";
import { EVENT_MARK, LineSplitter } from "./wire.ts";

/** How long output may follow an exit. The pipes stay open for good when the node has left a process of its own. */
const LAST_OUTPUT = 2000;
/** How long a node on another machine gets to notice that its input has closed. */
const REMOTE_STOP = 3000;

/** A program and its arguments. */
export interface Command {
  readonly program: string;
  readonly args: readonly string[];
  /** Whether the program is ssh. Killing that does not kill the node. */
  readonly isRemote?: boolean;
}

/** Receives what a node's process writes. */
export interface ProcessListener {
  event(event: NodeEvent): void;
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

  constructor({ program, args, isRemote = false }: Command, clock: Clock, listener: ProcessListener) {
    const pipes = { stdin: "piped", stdout: "piped", stderr: "piped" } as const;
    this.#child = new Deno.Command(program, { args: [...args], ...pipes }).spawn();
    this.#input = this.#child.stdin.getWriter();
    this.#clock = clock;
    this.#isRemote = isRemote;
    this.ended = this.#watch(listener);
  }

  /** A failed write is ignored: it means that the process has ended, which `ended` reports. */
  send(message: unknown): void {
    this.#input.write(new TextEncoder().encode(`${JSON.stringify(message)}\n`)).catch(() => {});
  }

  async stop(): Promise<void> {
    if (this.#isRemote) {
      this.#input.close().catch(() => {});
      await bounded<unknown>(this.#clock, REMOTE_STOP, this.ended, () => {});
    }
    try {
      this.#child.kill("SIGKILL");
    } catch {
      // It has already exited.
    }
    await this.ended;
  }

  async #watch(listener: ProcessListener): Promise<Deno.CommandStatus> {
    const stdout = this.#child.stdout.getReader(), stderr = this.#child.stderr.getReader();
    const drained = Promise.all([
      readLines(stdout, (line) => parseLine(line, listener)),
      readLines(stderr, (line) => listener.output(line, "stderr")),
    ]);
    const status = await this.#child.status;
    await bounded<unknown>(this.#clock, LAST_OUTPUT, drained, () => {});
    await Promise.allSettled([stdout.cancel(), stderr.cancel(), this.#input.close(), drained]);
    return status;
  }
}

async function readLines(reader: ReadableStreamDefaultReader<Uint8Array>, onLine: (line: string) => void) {
  const lines = new LineSplitter(onLine);
  for (let read = await reader.read(); !read.done; read = await reader.read()) lines.push(read.value);
  lines.end();
}

function parseLine(line: string, listener: ProcessListener): void {
  const at = line.indexOf(EVENT_MARK);
  let event: NodeEvent | undefined;
  try {
    if (at >= 0) event = JSON.parse(line.slice(at + EVENT_MARK.length));
  } catch {
    // The process died while it wrote the event, so the line is only output.
  }
  if (event === undefined) return listener.output(line, "stdout");
  if (at > 0) listener.output(line.slice(0, at), "stdout");
  listener.event(event);
}
