// What passes between the test and a node's process: lines on the node's standard input and output.
import { Buffer } from "node:buffer";
import type { Connection, ConnectionHandler } from "../../../actor/remote/transport/transport.ts";
import { RequestChannel } from "../../../extensions/test_conductor/request_channel.ts";
import type { Assignment } from "../run/assignment.ts";
import type { NodeEvent } from "../run/node_events.ts";
import type { NodeRequest, NodeStart } from "../run/protocol.ts";
import type { NodeFaultPlan, StruckFault } from "./process_faults.ts";
import type { HistoryRequest } from "./shared_properties.ts";

/** The only argument of a node's process. All else may be secret, and comes on standard input. */
export const NODE_ARGUMENT = "--troupe-node";

/** Starts an event, or a line of the channel as a JSON string, on standard output. It may follow a line that the spec left unfinished. */
export const EVENT_MARK = "\u001etroupe-node:";

/** What a host prints once ssh has logged in. */
export const CONNECTED_LINE = "troupe-node: connected";

/** The first line of a node's input. The later ones belong to the channel. */
export interface Launch {
  /** Tells specs of the same name apart. */
  readonly occurrence: number;
  readonly assignment: Assignment;
  readonly start: NodeStart;
  readonly faults: NodeFaultPlan | undefined;
  /** The test's own arguments. */
  readonly args: readonly string[];
  /** Variables that the process does not inherit. */
  readonly env: Readonly<Record<string, string>>;
}

export type ProcessEvent = NodeEvent | { type: "fault"; fault: StruckFault } | {
  type: "sometimes";
  name: string;
  isTrue: boolean;
};
export type ProcessRequest = NodeRequest | HistoryRequest;

const LONGEST_LINE = 1024 * 1024;
const BYTES_IN_A_LINE = 48 * 1024, LARGEST_REQUEST = 256 * 1024 * 1024;

/** Requests and answers between the test and a node, as lines of base 64. */
export class LineChannel<Outgoing, Incoming> extends RequestChannel<Outgoing, Incoming> {
  constructor(peer: string, writeLine: (line: string) => void) {
    const write = (bytes: Uint8Array): void => {
      for (let at = 0; at < bytes.length; at += BYTES_IN_A_LINE) {
        writeLine(Buffer.from(bytes.subarray(at, at + BYTES_IN_A_LINE)).toString("base64"));
      }
    };
    // The pipes close only with the process, so invalid data can only fail the requests.
    const open = (handler: ConnectionHandler): Connection => {
      const close = (): void => handler.closed(new Error("its output was garbled"));
      return { write, buffered: 0, close, abort: close };
    };
    super(peer, open, LARGEST_REQUEST);
  }

  line(line: string): void {
    this.data(Buffer.from(line, "base64"));
  }
}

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
