import type { Cancellable, Clock } from "../../runtime/clock.ts";
import { type Connection, type ConnectionHandler, networkError } from "../transport/transport.ts";
import { Kind, type Packet, writePacket } from "./packet.ts";
import { costOf, SendWindow, WINDOW } from "./send_window.ts";

const PROBE_INTERVAL = 250;
const IDLE_PROBE_INTERVAL = 30_000;
/** These count probes, not time, so that a stall of this process counts as one. */
const MOST_UNANSWERED = 240;
/** A node has no subscription while it moves to another server, so allow this many probes without one. */
const MOST_UNROUTABLE = { open: 40, openingOrClosing: 2 };
const END = new Uint8Array(0);

/** What a stream needs from its transport. */
export interface StreamHost {
  readonly clock: Clock;
  /** The largest payload of a packet. */
  readonly chunkSize: number;
  /** Whether this node has a server. */
  readonly isConnected: boolean;
  publish(to: string, from: string, packet: Uint8Array): void;
  forget(stream: NatsStream): void;
}

/**
 * One end of a connection over NATS, which may drop messages and, when a client changes servers, reorder them.
 * So packets are numbered, taken only in order, and sent again until they are confirmed.
 */
export class NatsStream implements Connection {
  handler!: ConnectionHandler;
  readonly subject: string;
  /** The other end's subject; while opening, the listener's. */
  other: string;
  readonly #host: StreamHost;
  readonly #window = new SendWindow();
  #state: "opening" | "open" | "closed";
  #hasSentEnd = false;
  #hasReceivedEnd = false;
  #expected = 0;
  #receivedSinceAck = 0;
  #unanswered = 0;
  /** Since the other end was last heard: the probes that were sent while it had no subscription. */
  #unroutableProbes = 0;
  /** Since then: the packets that found no subscriber, less all packets that were not a chunk's first sending. */
  #unroutableChunks = 0;
  /** Set from a packet that found no subscriber until the other end is heard. Chunks wait meanwhile. */
  #isAbsent = false;
  /** This chunk, or one before it, found no subscriber. The other end takes none after a gap. */
  #firstUnroutable = Infinity;
  #mayResend = true;
  #timer: Cancellable;
  #isIdle = false;

  constructor(host: StreamHost, subject: string, other: string, role: "caller" | "callee") {
    this.#host = host;
    this.subject = subject;
    this.other = other;
    this.#state = role === "caller" ? "opening" : "open";
    this.#timer = host.clock.schedule(PROBE_INTERVAL, this.#tick);
    this.#send(role === "caller" ? Kind.open : Kind.ack);
  }

  get buffered(): number {
    return this.#window.bytes;
  }

  get undelivered(): number {
    return this.#state === "closed"
      ? this.#window.bytesFrom(Math.min(this.#firstUnroutable, this.#window.firstUnsent))
      : 0;
  }

  write(bytes: Uint8Array): void {
    if (this.#hasSentEnd || this.#state === "closed") return;
    const { chunkSize } = this.#host;
    for (let at = 0; at < bytes.length; at += chunkSize) this.#window.add(bytes.subarray(at, at + chunkSize));
    this.#release();
  }

  close(): void {
    if (this.#hasSentEnd || this.#state === "closed") return;
    this.#hasSentEnd = true;
    this.#window.add(END);
    this.#release();
  }

  abort(error?: Error): void {
    if (this.#state === "open") this.#send(Kind.reset);
    this.#end(error);
  }

  /** The server found no subscriber for a packet. It does not say for which, so only their number tells. */
  onUnroutable(): void {
    this.#isAbsent = true;
    if (++this.#unroutableChunks > 0) {
      this.#firstUnroutable = Math.min(this.#firstUnroutable, this.#window.firstUnsent - this.#unroutableChunks);
    }
    const isOpen = this.#state === "open" && !this.#hasSentEnd;
    if (this.#unroutableProbes < MOST_UNROUTABLE[isOpen ? "open" : "openingOrClosing"]) return;
    this.abort(networkError("EHOSTUNREACH", "no node with that address is connected to NATS"));
  }

  onPacket({ kind, sequence, ack, payload }: Packet, from: string): void {
    if (this.#state === "opening") [this.#state, this.other] = ["open", from];
    if (from !== this.other) return;
    if (kind === Kind.reset) {
      // After both ends were sent, it only means that the last ack was lost.
      return this.#end(this.#hasReceivedEnd ? undefined : networkError("ECONNRESET", "the connection was reset"));
    }
    this.#unanswered = this.#unroutableProbes = this.#unroutableChunks = 0;
    this.#isAbsent = false;
    this.#firstUnroutable = Infinity;
    const held = this.#window.bytes;
    this.#window.confirm(ack);
    if (kind === Kind.open) this.#send(Kind.ack);
    else if (kind === Kind.probe) this.#send(sequence > this.#expected ? Kind.resend : Kind.ack);
    else if (kind === Kind.resend && this.#mayResend) {
      this.#mayResend = false;
      this.#window.rewind();
    } else if ((kind === Kind.data || kind === Kind.end) && sequence === this.#expected) this.#take(kind, payload);
    this.#release();
    if (this.#hasReceivedEnd && this.#window.isEmpty) this.#end(undefined);
    else if (this.#window.bytes < held) this.handler.drained?.();
  }

  #take(kind: number, payload: Uint8Array): void {
    if (this.#hasReceivedEnd) return;
    this.#expected++;
    this.#receivedSinceAck += costOf(payload);
    if (kind === Kind.end || this.#receivedSinceAck >= WINDOW / 4) this.#send(Kind.ack);
    if (kind === Kind.data) return this.handler.data(payload);
    this.#hasReceivedEnd = true;
    this.close();
  }

  #send(kind: number, sequence = this.#window.next, payload?: Uint8Array): void {
    this.#receivedSinceAck = 0;
    if (payload === undefined || sequence < this.#window.firstUnsent) this.#unroutableChunks--;
    this.#host.publish(this.other, this.subject, writePacket(kind, sequence, this.#expected, payload));
  }

  #release(): void {
    if (this.#state !== "open" || this.#window.isEmpty) return;
    if (this.#isIdle && !this.#isAbsent) this.#unroutableChunks = 0;
    // A chunk that was never sent is known not to have arrived, so none is sent that cannot.
    if (!this.#isAbsent && this.#host.isConnected) {
      this.#window.release((sequence, chunk) => this.#send(chunk === END ? Kind.end : Kind.data, sequence, chunk));
    }
    if (!this.#isIdle) return;
    this.#isIdle = false;
    this.#timer.cancel();
    this.#timer = this.#host.clock.schedule(PROBE_INTERVAL, this.#tick);
  }

  readonly #tick = (): void => {
    this.#mayResend = true;
    const isSettled = this.#state === "open" && this.#window.isEmpty && this.#unanswered === 0 && !this.#hasSentEnd;
    this.#isIdle = isSettled && !this.#isIdle;
    this.#timer = this.#host.clock.schedule(this.#isIdle ? IDLE_PROBE_INTERVAL : PROBE_INTERVAL, this.#tick);
    if (this.#isIdle) return;
    if (!this.#host.isConnected) this.#unroutableProbes = 0;
    else if (this.#isAbsent) this.#unroutableProbes++;
    if (++this.#unanswered > MOST_UNANSWERED) this.abort(networkError("ETIMEDOUT", "the other node does not answer"));
    else if (this.#host.isConnected) this.#send(this.#state === "opening" ? Kind.open : Kind.probe);
  };

  #end(error: Error | undefined): void {
    if (this.#state === "closed") return;
    this.#state = "closed";
    this.#timer.cancel();
    this.#host.forget(this);
    Promise.resolve().then(() => this.handler.closed(error));
  }
}
