import type { ActorRef } from "../../actor/actor_ref.ts";
import { type Lane, Lanes } from "./lanes.ts";
import { clip } from "./preview.ts";

export interface TraceEvent {
  readonly kind: "message" | "timer" | "dropped" | "unhandled" | "crash" | "barrier" | "fault" | "failure";
  /** Milliseconds since the trace began. */
  readonly time: number;
  readonly text: string;
  readonly from?: Lane;
  /** Undefined for an event that concerns all lanes. */
  readonly to?: Lane;
}

const LONGEST_NOTE = 300;

/** The latest events of one or more systems, in a ring of fixed size. Events hold text, never a message or an actor. */
export class Trace {
  readonly lanes: Lanes = new Lanes();
  /** A hole is a departure that was replaced by its arrival. */
  readonly #ring: (TraceEvent | undefined)[] = [];
  /** For each slot of the ring that holds a message on the network, its key. */
  readonly #keys = new Map<number, string>();
  /** The slots of the messages on the network, oldest first. */
  readonly #slots = new Map<string, number[]>();
  readonly #size: number;
  readonly #now: () => number;
  readonly #start: number;
  #count = 0;
  #forgotten = 0;
  #isStopped = false;

  constructor(size: number, now: () => number) {
    this.#size = size;
    this.#now = now;
    this.#start = now();
  }

  /** Oldest first. */
  get events(): TraceEvent[] {
    const oldest = this.#count % this.#size;
    return [...this.#ring.slice(oldest), ...this.#ring.slice(0, oldest)].filter((event) => event !== undefined);
  }

  /** How many events have fallen out of the ring. */
  get forgotten(): number {
    return this.#forgotten;
  }

  get last(): TraceEvent | undefined {
    return this.#ring[this.#lastSlot];
  }

  add(kind: TraceEvent["kind"], text: string, from?: Lane, to?: Lane): void {
    if (this.#isStopped) return;
    const slot = this.#count++ % this.#size;
    if (this.#ring[slot] !== undefined) this.#forgotten++;
    const key = this.#keys.get(slot);
    if (key !== undefined) this.#takeOffNetwork(key, "shift");
    this.#ring[slot] = { kind, time: this.#now() - this.#start, text, from, to };
  }

  /** Says more about the latest event. */
  amendLast(kind: TraceEvent["kind"], text: string): void {
    if (!this.#isStopped) this.#ring[this.#lastSlot] = { ...this.last!, kind, text };
  }

  /** Records a message to another node as dropped until `arrive` says otherwise, which covers every way to lose it. */
  depart(key: string, text: string, from: Lane, to: Lane): void {
    if (this.#isStopped) return;
    this.add("dropped", `${text} (did not arrive)`, from, to);
    this.#keys.set(this.#lastSlot, key);
    if (this.#slots.get(key)?.push(this.#lastSlot) === undefined) this.#slots.set(key, [this.#lastSlot]);
  }

  /** Withdraws a departure and returns its origin. Of equal ones it takes the latest, as the others may be lost. */
  arrive(key: string): Lane | undefined {
    if (this.#isStopped || !this.#slots.has(key)) return undefined;
    const slot = this.#takeOffNetwork(key, "pop"), { from } = this.#ring[slot]!;
    this.#ring[slot] = undefined;
    return from;
  }

  /** Records something that concerns every lane, or those of one node. */
  note(kind: "barrier" | "fault", text: string, node?: string): void {
    this.add(kind, headline(node === undefined ? text : `${node}: ${text}`));
  }

  failed(message: string, probe: ActorRef | undefined): void {
    this.add("failure", headline(message), undefined, probe && this.lanes.of(probe));
  }

  /** Marks `failure` if it is not marked yet, and records no more, so that a shutdown cannot push it out of the ring. */
  endWith(failure: string): void {
    const text = headline(failure);
    if (!this.#ring.some((event) => event?.kind === "failure" && event.text === text)) this.add("failure", text);
    this.#isStopped = true;
  }

  get #lastSlot(): number {
    return (this.#count - 1) % this.#size;
  }

  #takeOffNetwork(key: string, end: "shift" | "pop"): number {
    const slots = this.#slots.get(key)!, slot = slots[end]()!;
    if (slots.length === 0) this.#slots.delete(key);
    this.#keys.delete(slot);
    return slot;
  }
}

/** The first line of `text`, at a bounded length. */
export function headline(text: string): string {
  return clip(text.split("\n", 1)[0], LONGEST_NOTE);
}
