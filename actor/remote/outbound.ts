import type { Address } from "../addressing/address.ts";
import type { Cancellable } from "../runtime/clock.ts";
import { SendQueue } from "./send_queue.ts";
import { FramedConnection } from "./framed_connection.ts";
import type { Identity } from "./handshake.ts";
import { type OutboundFrame, protocolFrame, sizeOf, toDeadLetter } from "./outbound_frame.ts";
import { FrameWriter } from "./frame_writer.ts";
import type { RemotingContext } from "./context.ts";
import { Frame } from "./protocol.ts";
import { errorCode } from "./transport/transport.ts";

/** What an `Outbound` reports to its `Peer`. */
export interface OutboundEvents {
  /** A connection is about to carry frames to this incarnation. */
  connected(peer: Identity): void;
  /** An open connection has ended. */
  lost(): void;
  /** Nothing listens at the peer's address. */
  refused(): void;
}

/** Sends to one peer, over at most one connection at a time, made when there is something to send. */
export class Outbound {
  /** An injected fault: frames vanish. */
  isBlackholed = false;
  readonly queue: SendQueue;
  readonly #node: RemotingContext;
  readonly #address: Address;
  readonly #events: OutboundEvents;
  #framed: FramedConnection | undefined;
  /** Set while the connection is open and not closing. */
  #writer: FrameWriter | undefined;
  #failures = 0;
  #hasWarned = false;
  #retryAt = 0;
  #retry: Cancellable | undefined;
  #onFinished: (() => void) | undefined;

  constructor(node: RemotingContext, address: Address, events: OutboundEvents) {
    this.#node = node;
    this.#address = address;
    this.#events = events;
    this.queue = new SendQueue(node.core.clock);
  }

  get isIdle(): boolean {
    return this.#framed === undefined && this.queue.bytes === 0;
  }

  send(frame: OutboundFrame): void {
    if (this.isBlackholed) return;
    const limit = this.#node.settings.outboundBufferSize;
    const held = this.queue.bytes + (this.#writer?.buffered ?? 0);
    // Remoting's own frames have room of their own, so that a flood of messages does not cut off death watch.
    if (held > 0 && held + sizeOf(frame) > (frame.route === undefined ? 2 * limit : limit)) {
      return toDeadLetter(frame, `${limit} bytes already wait for ${this.#address} (remote.outbound-buffer-size)`);
    }
    this.queue.add(frame);
    if (this.#framed === undefined) this.#connectWhenDue();
  }

  /** Tells the peer that this node is alive while its heartbeats wait behind other frames. */
  sendKeepAlive(): void {
    if (this.queue.bytes > 0 && !this.isBlackholed) this.#writer?.write(protocolFrame(Frame.alive));
  }

  /** Forgets the backoff, as the peer is known to be up. */
  retryNow(): void {
    this.#retryAt = 0;
    if (this.#retry?.cancel()) this.#connect();
  }

  /** Closes the connection without loss. Later frames wait for the next one. */
  disconnect(): void {
    if (this.#writer === undefined) return;
    this.#writer.flush();
    this.#stopWriting();
    this.#framed!.close();
  }

  /** Resets the connection, if it is open. One that is still being made has nothing to lose, and goes on. */
  abort(): void {
    if (this.#writer !== undefined) this.#framed!.abort();
  }

  /** Resolves once what waits has arrived, or has failed to. */
  finish(): Promise<void> {
    if (this.isIdle) return Promise.resolve();
    this.queue.throttle(Infinity);
    this.retryNow();
    this.disconnect();
    return new Promise((resolve) => this.#onFinished = resolve);
  }

  /** Ends for good. */
  destroy(reason: string): void {
    this.#retry?.cancel();
    const waiting = this.queue.clear();
    this.#framed?.abort();
    for (const frame of waiting) toDeadLetter(frame, reason);
  }

  #stopWriting(): void {
    this.#writer = undefined;
    this.queue.drainTo(undefined);
  }

  #connectWhenDue(): void {
    if (this.#retry !== undefined) return;
    const wait = this.#onFinished === undefined ? this.#retryAt - this.#node.core.clock.now() : 0;
    if (wait > 0) this.#retry = this.#node.core.clock.schedule(wait, () => this.#connect());
    else this.#connect();
  }

  #connect(): void {
    this.#retry = undefined;
    let wasOpen = false;
    this.#framed = new FramedConnection(this.#node, { to: this.#address }, {
      opened: (peer) => {
        wasOpen = true;
        this.#onOpened(peer);
      },
      frame: (kind) => {
        if (kind !== Frame.pleaseClose) throw new Error(`a frame of kind ${kind} is out of place`);
        this.disconnect();
      },
      closed: (error) => this.#onClosed(wasOpen, error),
    });
  }

  #onOpened(peer: Identity): void {
    this.#failures = 0;
    this.#hasWarned = false;
    this.#events.connected(peer);
    const writer = this.#writer = new FrameWriter(this.#framed!.connection);
    this.queue.drainTo((frame) => this.isBlackholed || writer.write(frame));
    if (this.#onFinished !== undefined) this.disconnect();
  }

  #onClosed(wasOpen: boolean, error: Error | undefined): void {
    const { core, settings } = this.#node;
    this.#framed = undefined;
    this.#stopWriting();
    const backoff = Math.min(settings.minBackoff * 2 ** this.#failures++, settings.maxBackoff);
    // The spread keeps the nodes that lost one peer from all coming back at the same moment.
    this.#retryAt = core.clock.now() + backoff * (1 - core.random() / 4);
    if (wasOpen) {
      if (error !== undefined) core.log.debug(`Lost the connection to ${this.#address}: ${error.message}`);
      this.#events.lost();
    } else this.#onFailure(error);
    if (this.isIdle) this.#onFinished?.();
    else if (this.#framed === undefined) this.#connectWhenDue();
  }

  #onFailure(error: Error | undefined): void {
    const { core } = this.#node;
    const cause = error?.message ?? "it closed the connection during the handshake";
    const waiting = this.queue.clear();
    if (!this.#hasWarned && core.state === "running" && waiting.some(({ route }) => route !== undefined)) {
      this.#hasWarned = true;
      core.log.warning(`Cannot connect to ${this.#address}: ${cause}`);
    }
    for (const frame of waiting) toDeadLetter(frame, `cannot connect to ${this.#address}: ${cause}`);
    if (errorCode(error) === "ECONNREFUSED") this.#events.refused();
  }
}
