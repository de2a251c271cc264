import type { Address } from "../../addressing/address.ts";
import type { RemotingContext } from "../context.ts";
import { frame, FrameReader, textOf } from "../frames.ts";
import { type Connection, errorCode } from "../transport/transport.ts";
import { Delivery } from "./delivery.ts";
import { FramedConnection, type FrameListener } from "./framed_connection.ts";
import type { PeerIdentity } from "./handshake.ts";
import type { Peer } from "./peer.ts";
import { Frame } from "./protocol.ts";

/** What an `Inbound` needs from remoting. */
export interface InboundHost {
  peerAt(address: Address): Peer;
  /** The connection has ended. */
  forget(inbound: Inbound): void;
}

/** A connection that another node made, over which its messages arrive. */
export class Inbound implements FrameListener {
  readonly framed: FramedConnection;
  readonly released = (): void => this.#host.forget(this);
  readonly #node: RemotingContext;
  readonly #host: InboundHost;
  #peer: Peer | undefined;
  #isRevision1 = true;
  #delivery!: Delivery;
  /** Puts together the large message that is arriving in parts. */
  #parts: FrameReader | undefined;
  #messages = 0;
  #confirmed = 0;
  /** Set once this node is closing the connection. */
  #onClosed: (() => void) | undefined;

  constructor(node: RemotingContext, accepted: Connection, host: InboundHost) {
    this.#node = node;
    this.#host = host;
    this.framed = new FramedConnection(node, { accepted }, this);
  }

  /** Whether the handshake is done. */
  get isOpen(): boolean {
    return this.#peer !== undefined;
  }

  opened(identity: PeerIdentity): void {
    this.#isRevision1 = identity.isRevision1;
    this.#delivery = new Delivery(this.#node, identity.address);
    this.#peer = this.#host.peerAt(identity.address);
    this.#peer.acceptInbound(this.framed, identity);
  }

  heard(): void {
    if (this.#peer?.faults.receiveCuts === 0) this.#peer.watches.heard();
  }

  frame(kind: number, payload: Uint8Array): void {
    if (this.#onClosed !== undefined) return;
    if (kind === Frame.ackRequest) this.#onAckRequest(payload.length > 0);
    else if (kind !== Frame.part) this.#take(this.#delivery, kind, payload);
    else if (payload.length === 0) this.#parts = undefined;
    else (this.#parts ??= this.#partsReader()).push(payload);
  }

  closed(error: Error | undefined): void {
    this.#peer?.release(this.framed);
    this.#onClosed?.();
    const { core, connectionLog } = this.#node;
    if (error === undefined || core.state !== "running") return;
    const report = `Closed a connection from ${this.#peer?.address ?? "an unknown peer"}: ${error.message}`;
    if (errorCode(error) === undefined) connectionLog.write(report);
    else if (this.#peer !== undefined) core.log.debug(report);
  }

  /** Takes no more messages, and confirms those so far, so that the peer does not report them as lost. */
  finish(): Promise<void> {
    if (this.#isRevision1 || this.#confirmed === this.#messages) return Promise.resolve();
    this.#confirm(this.#messages);
    this.framed.close();
    return new Promise((resolve) => this.#onClosed = resolve);
  }

  /** Idle actors get to handle their messages first, so that a crash between the two steps is reported as a loss. */
  #onAckRequest(isLast: boolean): void {
    const messages = this.#messages;
    if (isLast) this.#confirm(messages);
    else Promise.resolve().then(() => this.#confirm(messages));
  }

  #confirm(messages: number): void {
    this.#confirmed = Math.max(this.#confirmed, messages);
    this.framed.connection.write(frame(Frame.ack, String(messages)));
  }

  /** Parts have a recipient and a sender of their own, since control messages come between them. */
  #partsReader(): FrameReader {
    const delivery = new Delivery(this.#node, this.#peer!.address);
    return new FrameReader(this.#node.settings.maxFrameSize, (kind, payload) => this.#take(delivery, kind, payload));
  }

  #take(delivery: Delivery, kind: number, payload: Uint8Array): void {
    const { watches, faults } = this.#peer!;
    const isCut = faults.receiveCuts > 0;
    if (kind === Frame.message) {
      this.#messages++;
      return isCut ? delivery.skip() : delivery.deliver(payload);
    }
    const text = textOf(payload);
    // Under a blackhole the recipient and the sender are still followed, since later messages build on them.
    if (delivery.address(kind, text) || isCut) return;
    if (kind === Frame.watch) watches.onWatch(delivery.readRecipient(text));
    else watches.onFrame(kind, text);
  }
}
