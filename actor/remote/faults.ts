import type { Address } from "../addressing/address.ts";
import type { Peer } from "./peer.ts";

/** Which way traffic flows, seen from the first of two nodes. */
export type Direction = "send" | "receive" | "both";

const BYTES_PER_MS_IN_A_MEGABIT = 125;

/** Breaks the network between this node and a peer. Faults act on frames, so they are the same on every transport. */
export class Faults {
  readonly #peerAt: (address: Address) => Peer;

  constructor(peerAt: (address: Address) => Peer) {
    this.#peerAt = peerAt;
  }

  /** Drops messages, watches and heartbeats in silence. Handshakes pass, so that the other direction keeps working. */
  blackhole(address: Address, direction: Direction): void {
    this.#cut(address, direction, true);
  }

  /** Whether this node drops either direction. */
  isBlackholed(address: Address): boolean {
    return this.#peerAt(address).isCut;
  }

  /** Lifts a blackhole, and a throttle on what this node sends. */
  passThrough(address: Address, direction: Direction): void {
    const peer = this.#cut(address, direction, false);
    if (direction !== "receive") peer.outbound.queue.throttle(Infinity);
    peer.watches.probe();
  }

  /** Limits the rate at which this node sends. */
  throttle(address: Address, megabitsPerSecond: number): void {
    if (typeof megabitsPerSecond !== "number" || !(megabitsPerSecond > 0)) {
      throw new RangeError(`Cannot throttle to ${megabitsPerSecond} Mbit/s: the rate must be a number above 0`);
    }
    this.#peerAt(address).outbound.queue.throttle(megabitsPerSecond * BYTES_PER_MS_IN_A_MEGABIT);
  }

  /** Closes the connections in good order. */
  disconnect(address: Address): void {
    this.#peerAt(address).disconnect();
  }

  /** Resets the connections. */
  abort(address: Address): void {
    this.#peerAt(address).abort();
  }

  #cut(address: Address, direction: Direction, isCut: boolean): Peer {
    if (!["send", "receive", "both"].includes(direction)) {
      throw new TypeError(`Cannot use ${JSON.stringify(direction)} as a direction: it is "send", "receive" or "both"`);
    }
    const peer = this.#peerAt(address);
    if (direction !== "receive") peer.outbound.isBlackholed = isCut;
    if (direction !== "send") peer.ignoresInbound = isCut;
    return peer;
  }
}
