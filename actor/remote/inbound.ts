import { ActorPath } from "../addressing/actor_path.ts";
import type { ActorRef } from "../actor_ref.ts";
import type { Address } from "../addressing/address.ts";
import { errorMessage } from "../errors.ts";
import { deliverToMatches } from "../addressing/lookup.ts";
import { FramedConnection, type FrameListener } from "./framed_connection.ts";
import { decodeMessage } from "./codec/codec.ts";
import { textOf } from "./frames.ts";
import type { Identity } from "./handshake.ts";
import type { RemotingContext } from "./context.ts";
import type { Peer } from "./peer.ts";
import { Frame } from "./protocol.ts";
import { type Connection, errorCode } from "./transport/transport.ts";

const LONGEST_SELECTION = 256;

/** A connection that another node made, over which its messages arrive. */
export class Inbound implements FrameListener {
  readonly framed: FramedConnection;
  readonly #node: RemotingContext;
  readonly #peerAt: (address: Address) => Peer;
  #peer: Peer | undefined;
  #recipient: ActorRef | ActorPath | undefined;
  #sender: ActorRef | undefined;

  constructor(node: RemotingContext, accepted: Connection, peerAt: (address: Address) => Peer) {
    this.#node = node;
    this.#peerAt = peerAt;
    this.framed = new FramedConnection(node, { accepted }, this);
  }

  opened(identity: Identity): void {
    this.#peer = this.#peerAt(identity.address);
    this.#peer.acceptInbound(this.framed, identity);
  }

  heard(): void {
    if (this.#peer?.ignoresInbound === false) this.#peer.watches.heard();
  }

  frame(kind: number, payload: Uint8Array): void {
    const { watches, ignoresInbound } = this.#peer!;
    if (kind === Frame.message) return ignoresInbound ? undefined : this.#deliver(payload);
    const text = textOf(payload);
    // Under a blackhole the recipient and the sender are still followed, since later messages build on them.
    if (kind === Frame.from) this.#sender = text === "" ? undefined : this.#node.codec.refs.resolve(text);
    else if (kind === Frame.toRef) this.#recipient = this.#readOwnRef(text);
    else if (kind === Frame.toSelection) this.#recipient = this.#readSelection(text);
    else if (ignoresInbound) return;
    else if (kind === Frame.watch) watches.onWatch(this.#readOwnRef(text));
    else watches.onFrame(kind, text);
  }

  closed(error: Error | undefined): void {
    this.#peer?.release(this.framed);
    const { core } = this.#node;
    if (error === undefined || core.state !== "running") return;
    const report = `Closed a connection from ${this.#peer?.address ?? "an unknown peer"}: ${error.message}`;
    if (errorCode(error) === undefined) core.log.warning(report);
    else core.log.debug(report);
  }

  /** A node does not relay for others. */
  #readOwnRef(text: string): ActorRef {
    const ref = this.#node.codec.refs.resolve(text);
    if (ref.path.address.equals(this.#node.address)) return ref;
    throw new Error("it named an actor of another system as its recipient");
  }

  #readSelection(text: string): ActorPath {
    const elements = text.split("/");
    if (elements.shift() !== "" || elements.length > LONGEST_SELECTION) throw new Error("a selection is malformed");
    return new ActorPath(this.#node.address, elements.map(decodeURIComponent));
  }

  #deliver(payload: Uint8Array): void {
    const { core, codec } = this.#node;
    const recipient = this.#recipient;
    if (recipient === undefined) throw new Error("a message has no recipient");
    try {
      const message = decodeMessage(payload, codec);
      if (recipient instanceof ActorPath) deliverToMatches(core, recipient, message, this.#sender);
      else recipient.tell(message, this.#sender);
    } catch (error) {
      const path = recipient instanceof ActorPath ? recipient : recipient.path;
      core.log.error(`Cannot take a message from ${this.#peer!.address} for ${path}: ${errorMessage(error)}`);
    }
  }
}
