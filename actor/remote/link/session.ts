import { Buffer } from "node:buffer";
import type { Cancellable } from "../../runtime/clock.ts";
import type { RemotingContext } from "../context.ts";
import { forEachFrame, frame } from "../frames.ts";
import type { Connection } from "../transport/transport.ts";
import { identifyRequest } from "./identify_receipt.ts";
import { Frame } from "./protocol.ts";
import { type Segment, SLAB_SIZE } from "./send_queue.ts";

const SMALLEST_WINDOW = 256 * 1024, LARGEST_WINDOW = 8 * 1024 * 1024;
/** The window is what the line carries in about this many ms, so control traffic waits no longer than that. */
const QUEUE_TIME = 250;
/** How long a message stays unconfirmed before the peer is asked, in ms. */
const ACK_DELAY = 100;
const MOST_OPEN_REQUESTS = 256;
/** A peer of revision 1 has no window. What the connection holds in this process is limited instead. */
const MOST_BUFFERED = 1024 * 1024;

/** A request for a confirmation, and the session's state when it was written. */
interface AckRequest {
  readonly time: number;
  readonly bytes: number;
  readonly messages: number;
  readonly confirmedBytes: number;
}

function withoutHeaders(bytes: Uint8Array): Uint8Array {
  const kept: Uint8Array[] = [];
  forEachFrame(bytes, (kind, payload) => kind === Frame.headers || kept.push(frame(kind, payload)));
  return Buffer.concat(kept);
}

/**
 * The sending side of one open connection. It counts the messages that the peer has not confirmed, and keeps the bytes
 * under way within a window: whatever has to wait then waits in the queue, where control traffic can overtake it.
 */
export class Session {
  readonly #node: RemotingContext;
  readonly #connection: Connection;
  readonly #isRevision1: boolean;
  readonly #requestBytes: Uint8Array;
  readonly #requests: AckRequest[] = [];
  /** Segments that the connection may yet report as undelivered, with the offset of their last write. */
  readonly #retained: { segment: Segment; offset: number }[] = [];
  #bytes = 0;
  #messages = 0;
  #confirmedBytes = 0;
  #confirmedMessages = 0;
  #requestedBytes = 0;
  #window = SMALLEST_WINDOW;
  #shortestRoundTrip = Infinity;
  #ackTimer: Cancellable | undefined;
  /** How much of the large segment at the front of the queue has been written. */
  #partOffset = 0;

  /** `onReceipt` is called after a peer of revision 1 has confirmed messages. */
  constructor(node: RemotingContext, connection: Connection, isRevision1: boolean, onReceipt: () => void) {
    this.#node = node;
    this.#connection = connection;
    this.#isRevision1 = isRevision1;
    this.#requestBytes = !isRevision1 ? frame(Frame.ackRequest, "") : identifyRequest(node, this, () => {
      this.confirm(this.#requests[0]?.messages ?? 0);
      onReceipt();
    });
  }

  get hasRoom(): boolean {
    if (this.#isRevision1) return this.#connection.buffered < MOST_BUFFERED;
    return this.#bytes - this.#confirmedBytes < this.#window;
  }

  get unconfirmed(): number {
    return this.#messages - this.#confirmedMessages;
  }

  /** How many bytes of `segment` the next `write` takes. */
  nextSize(segment: Segment): number {
    const { length } = segment.bytes;
    return this.#isSplit(segment) ? Math.min(SLAB_SIZE, length - this.#partOffset) : length;
  }

  /** Writes `segment`, or its next part. Returns whether all of it has been written. */
  write(segment: Segment): boolean {
    let bytes = segment.hasHeaders && this.#isRevision1 ? withoutHeaders(segment.bytes) : segment.bytes;
    let isWhole = true;
    if (this.#isSplit(segment)) {
      const end = this.#partOffset + this.nextSize(segment);
      isWhole = end === bytes.length;
      bytes = frame(Frame.part, bytes.subarray(this.#partOffset, end));
      this.#partOffset = isWhole ? 0 : end;
    }
    if (isWhole) {
      this.#messages += segment.messages;
      segment.originals = undefined;
      if (this.#connection.undelivered !== undefined) this.#retain(segment);
    }
    this.#put(bytes);
    if (!this.#isRevision1 && this.#bytes - this.#requestedBytes >= SMALLEST_WINDOW / 4) this.requestAck();
    else if (this.unconfirmed > 0) this.#ackTimer ??= this.#node.core.clock.schedule(ACK_DELAY, this.#onAckTimer);
    return isWhole;
  }

  /** The segment that is partly written has been dropped. */
  abandonParts(): void {
    if (this.#partOffset > 0) this.#put(frame(Frame.part, ""));
    this.#partOffset = 0;
  }

  /** Asks the peer to confirm what was written. */
  requestAck(): void {
    if (this.#bytes === this.#requestedBytes || this.#requests.length >= MOST_OPEN_REQUESTS) return;
    this.#put(this.#requestBytes);
    const bytes = this.#requestedBytes = this.#bytes, time = this.#node.core.clock.now();
    this.#requests.push({ time, bytes, messages: this.#messages, confirmedBytes: this.#confirmedBytes });
  }

  /** The peer has had this many messages. It answers the requests in order. */
  confirm(messages: number): void {
    if (!(messages <= this.#messages)) throw new Error("it confirmed messages that were not sent");
    this.#confirmedMessages = Math.max(this.#confirmedMessages, messages);
    const request = this.#requests.shift();
    if (request === undefined) return;
    const elapsed = this.#node.core.clock.now() - request.time, carried = request.bytes - request.confirmedBytes;
    this.#confirmedBytes = request.bytes;
    this.#shortestRoundTrip = Math.min(this.#shortestRoundTrip, elapsed);
    const growth = Math.min(2, (this.#shortestRoundTrip + QUEUE_TIME) / elapsed);
    this.#window = Math.min(LARGEST_WINDOW, Math.max(SMALLEST_WINDOW, carried * growth));
    if (this.#requests.length === MOST_OPEN_REQUESTS - 1) this.requestAck();
  }

  /** Nothing more will be written. */
  finish(): void {
    this.#ackTimer?.cancel();
    if (!this.#isRevision1 && this.unconfirmed > 0) this.#put(frame(Frame.ackRequest, "last"));
  }

  /**
   * The connection has ended; `isClean` if this side closed it and the peer agreed. Returns the segments that certainly
   * did not arrive, and how many other messages may not have.
   */
  end(isClean: boolean): { undelivered: Segment[]; possiblyLost: number } {
    this.#ackTimer?.cancel();
    if (isClean && this.#isRevision1) return { undelivered: [], possiblyLost: 0 };
    const firstLost = this.#bytes - (this.#connection.undelivered ?? 0);
    const undelivered = this.#retained.filter(({ offset }) => offset >= firstLost).map(({ segment }) => segment);
    return { undelivered, possiblyLost: undelivered.reduce((left, { messages }) => left - messages, this.unconfirmed) };
  }

  /** Control messages are written whole, so that the parts of two messages never mix. */
  #isSplit({ bytes, isControl }: Segment): boolean {
    return bytes.length > SLAB_SIZE && !isControl && !this.#isRevision1 &&
      this.#node.settings.maxFrameSize >= SLAB_SIZE;
  }

  #put(bytes: Uint8Array): void {
    this.#bytes += bytes.length;
    this.#connection.write(bytes);
  }

  #retain(segment: Segment): void {
    this.#release();
    this.#retained.push({ segment, offset: this.#bytes });
  }

  #release(): void {
    const firstHeld = this.#bytes - this.#connection.buffered;
    while (this.#retained.length > 0 && this.#retained[0].offset < firstHeld) this.#retained.shift();
  }

  readonly #onAckTimer = (): void => {
    this.#ackTimer = undefined;
    this.#release();
    if (this.unconfirmed > 0) this.requestAck();
  };
}
