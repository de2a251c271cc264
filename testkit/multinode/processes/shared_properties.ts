// Histories and `sometimes` span all nodes, so in real processes their records are kept in the test's process.
import { Buffer } from "node:buffer";
import { errorMessage } from "../../../actor/errors.ts";
import { decodeMessage, encodeMessage } from "../../../actor/remote/codec/codec.ts";
import type { CodecOptions } from "../../../actor/remote/codec/options.ts";
import { show } from "../../diagnostics/show.ts";
import { MemoryOperationLog, type OperationLog } from "../../properties/histories.ts";
import type { Operation } from "../../properties/model.ts";

/** Inputs and outputs are encoded like messages, as base 64. */
export type HistoryRequest =
  | { op: "beginOperation"; history: string; input: string }
  | { op: "endOperation"; id: number; output: string }
  | { op: "readHistory"; history: string };

/** What a node's log needs from its process. */
interface LogHost {
  codec(): CodecOptions;
  request<T>(request: HistoryRequest): Promise<T>;
  /** Fails the node. Throwing would not do, since a test takes a rejection of `record` for an unknown outcome. */
  fail(error: unknown): void;
}

/** A node's view of the operations that the test's process keeps. */
export class RemoteOperationLog implements OperationLog {
  readonly #host: LogHost;

  constructor(host: LogHost) {
    this.#host = host;
  }

  begin(history: string, input: unknown): Promise<number> {
    return this.#send(() => ({ op: "beginOperation", history, input: this.#encode(input) }));
  }

  end(id: number, output: unknown): Promise<void> {
    return this.#send(() => ({ op: "endOperation", id, output: this.#encode(output) }));
  }

  async read(history: string): Promise<Operation[]> {
    const operations = await this.#host.request<Operation[]>({ op: "readHistory", history });
    return operations.map(({ input, output, ...rest }) => ({
      ...rest,
      input: this.#decode(input),
      ...rest.end !== undefined && { output: this.#decode(output) },
    }));
  }

  async #send<T>(request: () => HistoryRequest): Promise<T> {
    try {
      return await this.#host.request<T>(request());
    } catch (cause) {
      const error = new Error(`Cannot record an operation: ${errorMessage(cause)}`);
      this.#host.fail(error);
      throw error;
    }
  }

  #encode(value: unknown): string {
    return Buffer.from(encodeMessage([value], this.#host.codec())).toString("base64");
  }

  #decode(text: unknown): unknown {
    return (decodeMessage(new Uint8Array(Buffer.from(text as string, "base64")), this.#host.codec()) as unknown[])[0];
  }
}

/** The operations of one run. The order in which the requests arrive here is the clock of every history. */
export class HistoryServer {
  readonly #log = new MemoryOperationLog();
  /** Who began the first operation of each history that no node has read yet. */
  readonly #unread = new Map<string, string>();
  readonly #seesAllNodes: boolean;

  constructor(seesAllNodes: boolean) {
    this.#seesAllNodes = seesAllNodes;
  }

  serve(role: string, request: HistoryRequest): unknown {
    if (!this.#seesAllNodes) throw new Error("nodes that are started by hand cannot share a history");
    if (request.op === "endOperation") return this.#log.end(request.id, request.output);
    if (request.op === "readHistory") {
      this.#unread.delete(request.history);
      return this.#log.read(request.history);
    }
    if (!this.#unread.has(request.history)) this.#unread.set(request.history, role);
    return this.#log.begin(request.history, request.input, role);
  }

  /** Only a node has a history's model, so a history whose nodes have all ended early cannot be checked. */
  findUnchecked(): string | undefined {
    const [role] = this.#unread.values();
    return role === undefined ? undefined : `Cannot check the history that ${role} recorded: every node that had ` +
      "opened it has crashed or was stopped. Call spec.history in boot, or on every node";
  }
}

/** Describes the `sometimes` that were never true, if there are any. */
export function describeUnseen(sightings: ReadonlyMap<string, boolean>, runs: number): string | undefined {
  const titles = [...sightings].flatMap(([name, isTrue]) => isTrue ? [] : [`sometimes(${show(name)})`]);
  if (titles.length === 0) return undefined;
  return `${titles.join(" and ")} ${titles.length === 1 ? "was" : "were"} never true in ` +
    `${runs === 1 ? "this run" : `${runs} runs`}, so the test does not reach that case`;
}
