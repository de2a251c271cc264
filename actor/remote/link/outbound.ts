import type { Address } from "../../addressing/address.ts";
import type { Cancellable } from "../../runtime/clock.ts";
import { runDetached } from "../../runtime/async_context.ts";
import type { RemotingContext } from "../context.ts";
import { FRAME_OVERHEAD, textOf } from "../frames.ts";
import { errorCode } from "../transport/transport.ts";
import { FramedConnection } from "./framed_connection.ts";
import type { PeerIdentity } from "./handshake.ts";
import { Lanes } from "./lanes.ts";
import type { LinkFaults } from "./link_faults.ts";
import { Frame } from "./protocol.ts";
import { Reconnector } from "./reconnector.ts";
import { type EncodedMessage, type SendQueue, SLAB_SIZE } from "./send_queue.ts";
import { Session } from "./session.ts";
import { messagesTo, reportPossiblyLost, toDeadLetters } from "./undelivered.ts";

const SETTLED = Promise.resolve();

/** What an `Outbound` reports to its `Peer`. */
export interface OutboundEvents {
  /** A connection is about to carry frames to this incarnation. */
  connected(peer: PeerIdentity): void;
  /** An open connection has ended. */
  lost(): void;
  /** Nothing listens at the peer's address. */
  refused(): void;
}

/**
 * Sends to one peer, over at most one connection at a time, made when there is something to send. Every message is
 * confirmed by the peer, becomes a dead letter, or is counted in a warning.
 */
export class Outbound {
  readonly #node: RemotingContext;
  readonly #address: Address;
  readonly #faults: LinkFaults;
  readonly #events: OutboundEvents;
  readonly #lanes = new Lanes();
  readonly #reconnector: Reconnector;
  #framed: FramedConnection | undefined;
  /** Set from the end of the handshake until the connection has closed. */
  #session: Session | undefined;
  #isClosing = false;
  #isFinishing = false;
  #isWriteDue = false;
  #throttleTimer: Cancellable | undefined;
  #hasWarned = false;
  #waiters: { isMet(): boolean; resolve(): void }[] = [];

  constructor(node: RemotingContext, address: Address, faults: LinkFaults, events: OutboundEvents) {
    this.#node = node;
    this.#address = address;
    this.#faults = faults;
    this.#events = events;
    this.#reconnector = new Reconnector(node, () => this.#connect());
  }

  /** The bytes that are still in this process. */
  get heldBytes(): number {
    return this.#lanes.bytes + (this.#framed?.connection.buffered ?? 0);
  }

  get isConnected(): boolean {
    return this.#session !== undefined;
  }

  get isIdle(): boolean {
    return this.#framed === undefined && this.#lanes.bytes === 0;
  }

  /** Whether a frame that is sent now has to wait behind others. */
  get isCongested(): boolean {
    return this.#session !== undefined && this.#lanes.ordinary.bytes > 0;
  }

  /** Whether every message so far has been confirmed or reported. */
  get isFlushed(): boolean {
    return !this.#lanes.hasMessages && (this.#session?.unconfirmed ?? 0) === 0;
  }

  sendMessage(encoded: EncodedMessage, isControl: boolean): void {
    if (this.#faults.sendCuts > 0) return;
    const limit = this.#node.settings.outboundBufferSize;
    if (!this.#fits(encoded.payload.length, isControl ? 2 * limit : limit)) {
      const { route, message, sender } = encoded.envelope;
      const reason = `${limit} bytes already wait for ${this.#address} (remote.outbound-buffer-size)`;
      return route.toDeadLetter(message, sender, reason);
    }
    const queue = isControl ? this.#lanes.control : this.#lanes.ordinary;
    queue.addMessage(encoded);
    this.#onQueued(queue);
  }

  /** Sends a frame of death watch, behind the messages so far. */
  sendFrame(kind: number, text: string): void {
    this.#addFrame(this.#lanes.ordinary, kind, text);
  }

  /** Sends a keep-alive, ahead of the messages that wait. */
  sendKeepAlive(text: string): void {
    this.#addFrame(this.#lanes.control, Frame.alive, text);
  }

  /** Writes what may leave now. Call it before and after a change to the faults. */
  writeQueued(): void {
    const session = this.#session;
    if (session === undefined || this.#isClosing) return;
    this.#throttleTimer?.cancel();
    this.#throttleTimer = undefined;
    if (this.#faults.sendCuts > 0) {
      this.#lanes.clear();
      session.abandonParts();
    }
    if (this.#faults.holds === 0) this.#writeTo(session);
    if (this.#throttleTimer === undefined) this.#faults.throttle?.idle();
    if (this.#isFinishing && this.#lanes.bytes === 0) this.#close();
    if (this.#waiters.length === 0) return;
    if (!this.#isClosing && this.#lanes.bytes === 0 && session.unconfirmed > 0) session.requestAck();
    this.#wakeWaiters();
  }

  /** Forgets the backoff, as the peer is known to be up. */
  retryNow(): void {
    this.#reconnector.skipWait();
  }

  /** Closes the connection without loss. What is still queued waits for the next one. */
  disconnect(): void {
    this.writeQueued();
    this.#close();
  }

  /** Resets the connection, if it is open. One that is still being made has nothing to lose, and goes on. */
  abort(reason: string): void {
    if (this.#session !== undefined) this.#framed!.abort(new Error(reason));
  }

  /** Resolves once `isFlushed`. */
  flush(): Promise<void> {
    return this.#until(() => this.isFlushed);
  }

  /** Sends what waits and closes the connection. Resolves once it has closed, or could not be made. */
  finish(): Promise<void> {
    this.#isFinishing = true;
    this.#faults.throttle = undefined;
    this.retryNow();
    return this.#until(() => this.isIdle);
  }

  /** Ends for good. Without a `reason`, nothing is reported, as when the process is killed. */
  destroy(reason: string | undefined): void {
    this.writeQueued();
    const framed = this.#framed;
    this.#framed = undefined;
    this.#reconnector.cancel();
    framed?.abort();
    const possiblyLost = this.#endSession(false), waiting = this.#lanes.clear();
    this.#wakeWaiters();
    if (reason === undefined) return;
    reportPossiblyLost(this.#node, this.#address, possiblyLost, reason);
    // Dead letters are not logged while a system terminates.
    const unsent = waiting.reduce((sum, { messages }) => sum + messages, 0);
    if (unsent > 0) this.#node.core.log.warning(`${messagesTo(unsent, this.#address)} could not be sent: ${reason}`);
    toDeadLetters(this.#node, this.#address, waiting, reason);
  }

  #fits(size: number, limit: number): boolean {
    const held = this.heldBytes;
    return held === 0 || held + FRAME_OVERHEAD + size <= limit;
  }

  /** These frames have as much room again as messages, so that a flood of messages does not cut off death watch. */
  #addFrame(queue: SendQueue, kind: number, text: string): void {
    if (this.#faults.sendCuts > 0 || !this.#fits(text.length, 2 * this.#node.settings.outboundBufferSize)) return;
    queue.addFrame(kind, text);
    this.#onQueued(queue);
  }

  /** What is sent in one run of the actors leaves in one write. */
  #onQueued(queue: SendQueue): void {
    if (this.#faults.throttle !== undefined) queue.seal();
    if (this.#framed === undefined) this.#reconnector.request();
    else if (queue.bytes >= SLAB_SIZE && this.#session?.hasRoom && this.#faults.isEmpty) this.writeQueued();
    else if (!this.#isWriteDue) {
      this.#isWriteDue = true;
      SETTLED.then(this.#writeWhenDue);
    }
  }

  readonly #writeWhenDue = (): void => {
    this.#isWriteDue = false;
    this.writeQueued();
  };

  #writeTo(session: Session): void {
    const { clock } = this.#node.core;
    while (true) {
      const segment = this.#lanes.peek(session.hasRoom);
      if (segment === undefined) return;
      const wait = this.#faults.throttle?.admit(session.nextSize(segment), clock.now()) ?? 0;
      if (wait > 0) return void (this.#throttleTimer = clock.schedule(wait, () => this.writeQueued()));
      if (session.write(segment)) this.#lanes.remove(segment);
    }
  }

  #close(): void {
    if (this.#session === undefined || this.#isClosing) return;
    this.#isClosing = true;
    this.#session.finish();
    this.#framed!.close();
  }

  #until(isMet: () => boolean): Promise<void> {
    return new Promise((resolve) => {
      this.#waiters.push({ isMet, resolve });
      this.writeQueued();
      this.#wakeWaiters();
    });
  }

  #wakeWaiters(): void {
    this.#waiters = this.#waiters.filter(({ isMet, resolve }) => !isMet() || void resolve());
  }

  /** The connection's events must not run in the async context of whoever happened to send first. */
  #connect(): void {
    const framed: FramedConnection = this.#framed = runDetached(() =>
      new FramedConnection(this.#node, { to: this.#address }, {
        opened: (peer) => this.#onOpened(framed, peer),
        frame: (kind, payload) => this.#onFrame(kind, payload),
        drained: () => this.writeQueued(),
        closed: (error) => this.#framed === framed && this.#onClosed(error),
      })
    );
  }

  #onOpened(framed: FramedConnection, peer: PeerIdentity): void {
    this.#reconnector.opened();
    this.#hasWarned = false;
    this.#events.connected(peer);
    if (this.#framed !== framed) return;
    this.#session = new Session(this.#node, framed.connection, peer.isRevision1, () => this.#wakeWaiters());
    this.writeQueued();
  }

  #onFrame(kind: number, payload: Uint8Array): void {
    if (kind === Frame.pleaseClose) return this.disconnect();
    if (kind !== Frame.ack) throw new Error(`a frame of kind ${kind} is out of place`);
    this.#session!.confirm(Number(textOf(payload)));
    this.writeQueued();
  }

  /** What certainly did not arrive goes back into its queue. Returns how many messages may not have arrived. */
  #endSession(isClean: boolean): number {
    const { undelivered = [], possiblyLost = 0 } = this.#session?.end(isClean) ?? {};
    this.#lanes.restore(undelivered);
    this.#session = undefined;
    this.#isClosing = false;
    this.#throttleTimer?.cancel();
    this.#faults.throttle?.idle();
    return possiblyLost;
  }

  #onClosed(error: Error | undefined): void {
    const { core } = this.#node;
    const wasOpen = this.#session !== undefined;
    const possiblyLost = this.#endSession(this.#isClosing && error === undefined);
    this.#framed = undefined;
    if (!this.#isFinishing) this.#reconnector.closed();
    if (wasOpen) {
      if (error !== undefined) core.log.debug(`Lost the connection to ${this.#address}: ${error.message}`);
      const reason = error === undefined ? "it closed the connection" : `the connection ended: ${error.message}`;
      reportPossiblyLost(this.#node, this.#address, possiblyLost, reason);
      this.#events.lost();
    } else this.#onFailure(error);
    if (this.#framed === undefined && this.#lanes.bytes > 0) this.#reconnector.request();
    this.#wakeWaiters();
  }

  #onFailure(error: Error | undefined): void {
    const { core } = this.#node;
    const cause = error?.message ?? "it closed the connection during the handshake";
    const waiting = this.#lanes.clear();
    if (!this.#hasWarned && core.state === "running" && waiting.some(({ messages }) => messages > 0)) {
      this.#hasWarned = true;
      core.log.warning(`Cannot connect to ${this.#address}: ${cause}`);
    }
    toDeadLetters(this.#node, this.#address, waiting, `cannot connect to ${this.#address}: ${cause}`);
    if (errorCode(error) === "ECONNREFUSED") this.#events.refused();
  }
}
