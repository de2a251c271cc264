import { FrameBatch } from "./frames.ts";
import type { OutboundFrame } from "./outbound_frame.ts";
import { Frame } from "./protocol.ts";
import type { Connection } from "./transport/transport.ts";

const FULL_BATCH = 64 * 1024;
const SETTLED = Promise.resolve();

/** Writes frames to one connection in batches, and names the recipient and the sender only when they change. */
export class FrameWriter {
  readonly #connection: Connection;
  readonly #batch = new FrameBatch();
  #to = "";
  #from = "";
  #isFlushDue = false;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** The bytes that are still in this process. */
  get buffered(): number {
    return this.#batch.size + this.#connection.buffered;
  }

  write({ kind, payload, route, from }: OutboundFrame): void {
    if (route !== undefined) {
      if (route.text !== this.#to) this.#batch.add(route.kind, this.#to = route.text);
      if (from !== this.#from) this.#batch.add(Frame.from, this.#from = from);
    }
    this.#batch.add(kind, payload);
    if (this.#batch.size >= FULL_BATCH) this.flush();
    else if (!this.#isFlushDue) {
      this.#isFlushDue = true;
      SETTLED.then(this.#flushWhenDue);
    }
  }

  flush(): void {
    if (this.#batch.size > 0) this.#connection.write(this.#batch.take());
  }

  readonly #flushWhenDue = (): void => {
    this.#isFlushDue = false;
    this.flush();
  };
}
