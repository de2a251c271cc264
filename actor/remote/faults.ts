import type { ActorRef } from "../actor_ref.ts";
import type { ActorPath } from "../addressing/actor_path.ts";
import type { Address } from "../addressing/address.ts";
import type { Peer } from "./link/peer.ts";
import { Throttle } from "./link/throttle.ts";

/** Which way traffic flows, seen from the first of two nodes. */
export type Direction = "send" | "receive" | "both";

/** More about a message that is about to leave. */
export interface SendInfo {
  readonly recipient: ActorPath;
  readonly sender: ActorRef | undefined;
  /** Whether it is the toolkit's own traffic. */
  readonly isControl: boolean;
}

const BYTES_PER_MS_IN_A_MEGABIT = 125;

function sidesOf(direction: Direction): ("send" | "receive")[] {
  if (direction === "both") return ["send", "receive"];
  if (direction === "send" || direction === "receive") return [direction];
  throw new TypeError(`Cannot use ${JSON.stringify(direction)} as a direction: it is "send", "receive" or "both"`);
}

/** Breaks the network between this node and a peer. Faults act on frames, so they are the same on every transport. */
export class Faults {
  /** Called before each message is queued. Returning false loses it. A fault that it starts applies to that message. */
  onSend: ((peer: Address, message: unknown, info: SendInfo) => boolean) | undefined;
  readonly #peerAt: (address: Address) => Peer;
  /** What ends each blackhole, by side and address. */
  readonly #blackholes = new Map<string, () => void>();

  constructor(peerAt: (address: Address) => Peer) {
    this.#peerAt = peerAt;
  }

  /**
   * Drops messages, watches and heartbeats in silence, until the returned function is called. Cuts may overlap.
   * Handshakes pass, so that the other direction keeps working.
   */
  cut(address: Address, direction: Direction): () => void {
    const counters = sidesOf(direction).map((side) => `${side}Cuts` as const);
    return this.#inject(address, counters);
  }

  /** Makes all that this node sends wait, in order, until the returned function is called. Holds may overlap. */
  hold(address: Address): () => void {
    return this.#inject(address, ["holds"]);
  }

  /** A cut that lasts until `passThrough`. */
  blackhole(address: Address, direction: Direction): void {
    for (const side of sidesOf(direction)) {
      const key = `${side} ${address}`;
      if (!this.#blackholes.has(key)) this.#blackholes.set(key, this.cut(address, side));
    }
  }

  /** Whether this node drops either direction. */
  isBlackholed(address: Address): boolean {
    return this.#peerAt(address).faults.isCut;
  }

  /** Lifts a blackhole, and a throttle on what this node sends. */
  passThrough(address: Address, direction: Direction): void {
    for (const side of sidesOf(direction)) {
      const key = `${side} ${address}`;
      this.#blackholes.get(key)?.();
      this.#blackholes.delete(key);
      if (side === "send") this.#setThrottle(address, undefined);
    }
  }

  /** Limits the rate at which this node sends. */
  throttle(address: Address, megabitsPerSecond: number): void {
    if (typeof megabitsPerSecond !== "number" || !(megabitsPerSecond > 0)) {
      throw new RangeError(`Cannot throttle to ${megabitsPerSecond} Mbit/s: the rate must be a number above 0`);
    }
    this.#setThrottle(address, new Throttle(megabitsPerSecond * BYTES_PER_MS_IN_A_MEGABIT));
  }

  /** Closes the connections in good order. */
  disconnect(address: Address): void {
    this.#peerAt(address).disconnect();
  }

  /** Resets the connections. */
  abort(address: Address): void {
    this.#peerAt(address).abort("a test reset it");
  }

  #setThrottle(address: Address, throttle: Throttle | undefined): void {
    const { outbound, faults } = this.#peerAt(address);
    outbound.writeQueued();
    faults.throttle = throttle;
    outbound.writeQueued();
  }

  #inject(address: Address, counters: ("sendCuts" | "receiveCuts" | "holds")[]): () => void {
    const { outbound, faults, watches } = this.#peerAt(address);
    const add = (change: number): void => {
      outbound.writeQueued(); // what was sent before the change is not affected by it
      for (const counter of counters) faults[counter] += change;
      outbound.writeQueued();
    };
    add(1);
    let isOver = false;
    return () => {
      if (isOver) return;
      isOver = true;
      add(-1);
      watches.probe();
    };
  }
}
