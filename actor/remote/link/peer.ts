import type { Address } from "../../addressing/address.ts";
import type { FramedConnection } from "./framed_connection.ts";
import { frame } from "../frames.ts";
import type { PeerIdentity } from "./handshake.ts";
import type { RemotingContext } from "../context.ts";
import { LinkFaults } from "./link_faults.ts";
import { Outbound } from "./outbound.ts";
import { Frame } from "./protocol.ts";
import { RemoteWatches } from "./remote_watches.ts";

/** This node's state for one other address. Each of the two nodes sends over a connection that it opened. */
export class Peer {
  readonly address: Address;
  readonly outbound: Outbound;
  readonly watches: RemoteWatches;
  readonly faults: LinkFaults = new LinkFaults();
  #inbound: FramedConnection | undefined;
  #incarnation: number | undefined;

  constructor(node: RemotingContext, address: Address) {
    this.address = address;
    this.outbound = new Outbound(node, address, this.faults, {
      connected: (identity) => this.#onHandshake(identity),
      lost: () => this.watches.probe(),
      refused: () => this.#onRefused(),
    });
    this.watches = new RemoteWatches(node, address, this.outbound, () => this.#onSilence());
  }

  /** Whether forgetting this peer would lose nothing. */
  get isIdle(): boolean {
    return this.#inbound === undefined && this.outbound.isIdle && this.watches.isEmpty && this.faults.isEmpty;
  }

  /** Takes the peer's newest connection. What is left on an older one is dropped, as it would come out of order. */
  acceptInbound(framed: FramedConnection, identity: PeerIdentity): void {
    const older = this.#inbound;
    this.#inbound = undefined;
    older?.abort();
    this.#onHandshake(identity);
    this.#inbound = framed;
    this.outbound.retryNow();
  }

  /** An inbound connection has ended. */
  release(framed: FramedConnection): void {
    if (this.#inbound !== framed) return;
    this.#inbound = undefined;
    this.watches.probe();
  }

  /** Closes both connections without loss. */
  disconnect(): void {
    this.outbound.disconnect();
    this.#inbound?.connection.write(frame(Frame.pleaseClose, ""));
  }

  /** Resets both connections. */
  abort(reason: string): void {
    this.outbound.abort(reason);
    this.#inbound?.abort();
  }

  /** Ends for good. What still waits becomes dead letters, for `reason`; without one, nothing is reported. */
  destroy(reason: string | undefined): void {
    this.watches.destroy();
    this.outbound.destroy(reason);
    this.#inbound?.abort();
  }

  #onHandshake(identity: PeerIdentity): void {
    const hasRestarted = (this.#incarnation ?? identity.incarnation) !== identity.incarnation;
    this.#incarnation = identity.incarnation;
    if (hasRestarted) this.abort("the node has restarted");
    this.watches.onHandshake(identity, hasRestarted);
  }

  /** A refused connection means the peer died, unless its inbound connection is still open or a blackhole hides it. */
  #onRefused(): void {
    if (this.#inbound !== undefined || this.faults.isCut) return;
    this.watches.giveUp(new Error(`${this.address} is gone: nothing listens at its address`));
  }

  /** Resets a silent peer's connections: after a long outage, reconnecting is quicker than TCP's own retries. */
  #onSilence(): void {
    if (!this.faults.isCut) this.abort("the node was silent");
  }
}
