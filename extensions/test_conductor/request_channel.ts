import { errorMessage } from "../../actor/errors.ts";
import { frame, FrameReader, textOf } from "../../actor/remote/frames.ts";
import type { Connection, ConnectionHandler } from "../../actor/remote/transport/transport.ts";
import { type Deferred, deferred } from "../../actor/scheduling/deadlines.ts";
import { BarrierError, ConductorLostError } from "./errors.ts";
import type { Requester } from "./protocol.ts";

const REQUEST = 1, ANSWER = 2, REFUSAL = 3;
const LARGEST_FRAME = 64 * 1024;
const REFUSALS = { BarrierError, ConductorLostError, RangeError, TypeError };

/** Requests and answers, as JSON, in both directions of one connection. Invalid data aborts it. */
export class RequestChannel<Outgoing, Incoming> implements ConnectionHandler, Requester<Outgoing> {
  /** Answers the other side's requests. If it throws, the other side's request rejects. */
  serve: (request: Incoming) => unknown = () => {
    throw new Error("Cannot answer before the greeting");
  };
  /** Names the other end in errors. */
  peer: string;
  readonly #connection: Connection;
  readonly #reader: FrameReader;
  readonly #pending = new Map<number, Deferred<unknown>>();
  readonly #closed = deferred();
  #closeReason: string | undefined;
  #lastId = 0;

  constructor(peer: string, open: (handler: ConnectionHandler) => Connection, largestFrame = LARGEST_FRAME) {
    this.peer = peer;
    this.#reader = new FrameReader(largestFrame, (kind, payload) => this.#receive(kind, textOf(payload)));
    this.#connection = open(this);
  }

  get whenClosed(): Promise<void> {
    return this.#closed.promise;
  }

  request<T = void>(request: Outgoing): Promise<T> {
    if (this.#closeReason !== undefined) return Promise.reject(new ConductorLostError(this.#closeReason));
    const answer = deferred<unknown>();
    this.#pending.set(++this.#lastId, answer);
    this.#send(REQUEST, this.#lastId, request);
    return answer.promise as Promise<T>;
  }

  close(): void {
    this.#connection.close();
  }

  abort(): void {
    this.#connection.abort();
  }

  data(bytes: Uint8Array): void {
    try {
      this.#reader.push(bytes);
    } catch {
      this.abort();
    }
  }

  closed(cause?: Error): void {
    const why = cause === undefined ? "the connection closed" : cause.message;
    this.#closeReason = `Cannot reach ${this.peer}: ${why}`;
    this.#closed.resolve();
    for (const answer of this.#pending.values()) answer.reject(new ConductorLostError(this.#closeReason));
    this.#pending.clear();
  }

  #send(kind: number, id: number, body: unknown): void {
    this.#connection.write(frame(kind, JSON.stringify({ id, body })));
  }

  #receive(kind: number, text: string): void {
    const { id, body } = JSON.parse(text);
    if (kind === REQUEST) return void this.#answer(id, body);
    const answer = this.#pending.get(id);
    if (answer === undefined) return this.abort();
    if (kind === ANSWER) answer.resolve(body);
    else answer.reject(new (Object.entries(REFUSALS).find(([name]) => name === body.name)?.[1] ?? Error)(body.message));
    this.#pending.delete(id);
  }

  async #answer(id: number, request: Incoming): Promise<void> {
    try {
      this.#send(ANSWER, id, await this.serve(request));
    } catch (error) {
      this.#send(REFUSAL, id, { name: (error as Error).name, message: errorMessage(error) });
    }
  }
}
