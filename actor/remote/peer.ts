import type { Address } from "../addressing/address.ts";
import type { Channel } from "./channel.ts";
import { frame } from "./frames.ts";
import type { Identity } from "./handshake.ts";
import type { LocalNode } from "./local_node.ts";
import { Outbound } from "./outbound.ts";
import { Frame } from "./protocol.ts";
import { RemoteWatches } from "./remote_watches.ts";

/** All that this node has to do with one other address. Each of the two sends over a connection of its own. */
export class Peer {
  readonly address: Address;
  readonly outbound: Outbound;
  readonly watches: RemoteWatches;
  /** An injected fault: what arrives vanishes. */
  ignoresInbound = false;
  #inbound: Channel | undefined;
  #incarnation: number | undefined;

  constructor(node: LocalNode, address: Address) {
    this.address = address;
    this.outbound = new Outbound(node, address, {
      met: (identity) => this.#meet(identity),
      lost: () => this.watches.probe(),
      refused: () => this.#onRefused(),
    });
    this.watches = new RemoteWatches(node, address, this.outbound, () => this.#onSilence());
  }

  /** Whether forgetting this peer would lose nothing. */
  get isIdle(): boolean {
    return this.#inbound === undefined && this.outbound.isIdle && this.watches.isEmpty && !this.isCut &&
      !this.outbound.backlog.isThrottled;
  }

  /** Whether a blackhole is in force in either direction. */
  get isCut(): boolean {
    return this.ignoresInbound || this.outbound.isBlackholed;
  }

  /** Takes the peer's newest connection. What is left on an older one is dropped, as it would come out of order. */
  adopt(channel: Channel, identity: Identity): void {
    const older = this.#inbound;
    this.#inbound = undefined;
    older?.abort();
    this.#meet(identity);
    this.#inbound = channel;
    this.outbound.retryNow();
  }

  /** An inbound connection has ended. */
  release(channel: Channel): void {
    if (this.#inbound !== channel) return;
    this.#inbound = undefined;
    this.watches.probe();
  }

  /** Closes both connections without loss. */
  disconnect(): void {
    this.outbound.disconnect();
    this.#inbound?.connection.write(frame(Frame.pleaseClose, ""));
  }

  /** Resets both connections. */
  abort(): void {
    this.outbound.abort();
    this.#inbound?.abort();
  }

  /** Ends for good. What still waits becomes dead letters, for `reason`. */
  destroy(reason: string): void {
    this.watches.destroy();
    this.outbound.destroy(reason);
    this.#inbound?.abort();
  }

  #meet({ incarnation }: Identity): void {
    const hasRestarted = (this.#incarnation ?? incarnation) !== incarnation;
    this.#incarnation = incarnation;
    if (!hasRestarted) return;
    this.abort();
    this.watches.onRestart();
  }

  /** The process is gone, unless its last words are still arriving. Across a blackhole, that cannot be known. */
  #onRefused(): void {
    if (this.#inbound === undefined && !this.isCut) this.watches.giveUp();
  }

  /** After a long outage TCP retries rarely, so a new connection heals sooner. An injected cut leaves them intact. */
  #onSilence(): void {
    if (!this.isCut) this.abort();
  }
}
