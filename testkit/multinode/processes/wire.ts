// What passes between the test and a node's process: JSON lines on the node's standard input and output.
import type { Assignment } from "../assignment.ts";

/** The only argument of a node's process. All else may be secret, and comes on standard input. */
export const NODE_ARGUMENT = "--troupe-node";

/** Starts an event on standard output. It may follow a line that the spec left unfinished. */
export const EVENT_MARK = "\u001etroupe-node:";

/** The first line of a node's input. When it names no controller port, that follows as the second line. */
export interface Launch {
  /** Tells specs of the same name apart. */
  readonly occurrence: number;
  readonly assignment: Assignment;
  /** The test's own arguments. */
  readonly args: readonly string[];
  /** Variables that the process does not inherit. */
  readonly env: Readonly<Record<string, string>>;
}

const LONGEST_LINE = 1024 * 1024;

/** Turns bytes into lines. A line past the limit is cut, so that output without line ends takes bounded memory. */
export class LineSplitter {
  readonly #decoder = new TextDecoder();
  readonly #onLine: (line: string) => void;
  readonly #limit: number;
  #rest = "";

  constructor(onLine: (line: string) => void, limit = LONGEST_LINE) {
    this.#onLine = onLine;
    this.#limit = limit;
  }

  push(bytes: Uint8Array): void {
    const lines = this.#decoder.decode(bytes, { stream: true }).split("\n");
    lines[0] = this.#rest + lines[0];
    this.#rest = lines.pop()!;
    for (const line of lines) this.#onLine(line);
    if (this.#rest.length <= this.#limit) return;
    // Half stays, as it may hold the start of an event.
    this.#onLine(this.#rest.slice(0, -this.#limit / 2));
    this.#rest = this.#rest.slice(-this.#limit / 2);
  }

  end(): void {
    if (this.#rest !== "") this.#onLine(this.#rest);
    this.#rest = "";
  }
}
