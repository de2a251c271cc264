import { type ActorRef, recipientOf } from "../../actor/actor_ref.ts";
import type { Address } from "../../actor/address.ts";
import type { SystemCore } from "../../actor/system_core.ts";
import { clip, preview } from "./preview.ts";

/** An actor, or the test itself, on one node. */
export interface Lane {
  readonly node: string;
  readonly name: string;
}

export interface TraceEvent {
  readonly kind: "message" | "timer" | "dropped" | "unhandled" | "crash" | "barrier" | "fault" | "failure";
  /** Milliseconds since the trace began. */
  readonly time: number;
  readonly text: string;
  readonly from?: Lane;
  /** Undefined for an event of a whole node, or of all. */
  readonly to?: Lane;
}

/** The lane of code that is in no actor. */
export const TEST_LANE = "(test)";

const LONGEST_NOTE = 300;

/** The latest events of one or more systems, in a ring of fixed size. Events hold text, never a message or an actor. */
export class Trace {
  readonly #ring: TraceEvent[] = [];
  readonly #size: number;
  readonly #now: () => number;
  readonly #start: number;
  readonly #nodes = new Map<SystemCore, string>();
  readonly #lanes = new WeakMap<ActorRef, Lane>();
  #count = 0;
  #isStopped = false;

  constructor(size: number, now: () => number) {
    this.#size = size;
    this.#now = now;
    this.#start = now();
  }

  /** Oldest first. */
  get events(): TraceEvent[] {
    const oldest = this.#count % this.#ring.length;
    return [...this.#ring.slice(oldest), ...this.#ring.slice(0, oldest)];
  }

  /** How many events have fallen out of the ring. */
  get forgotten(): number {
    return this.#count - this.#ring.length;
  }

  get last(): TraceEvent | undefined {
    return this.#ring[(this.#count - 1) % this.#size];
  }

  addNode(core: SystemCore, name: string): void {
    this.#nodes.set(core, name);
  }

  add(kind: TraceEvent["kind"], text: string, from?: Lane, to?: Lane): void {
    if (this.#isStopped) return;
    this.#ring[this.#count++ % this.#size] = { kind, time: this.#now() - this.#start, text, from, to };
  }

  /** Says more about the latest event. */
  amendLast(kind: TraceEvent["kind"], text: string): void {
    if (!this.#isStopped) this.#ring[(this.#count - 1) % this.#size] = { ...this.last!, kind, text };
  }

  /** Records something that concerns every lane, or those of one node. */
  note(kind: "barrier" | "fault" | "failure", text: string, node?: string): void {
    this.add(kind, headline(node === undefined ? text : `${node}: ${text}`));
  }

  /** Records a message that the network lost. */
  dropped(message: unknown, sender: ActorRef | undefined, recipient: ActorRef, reason: string): void {
    const from = this.laneOf(sender ?? recipientOf(recipient).core.deadLetters.ref);
    this.add("dropped", `${preview(message)} (${reason})`, from, this.laneOf(recipient));
  }

  failed(message: string, probe: ActorRef | undefined): void {
    this.add("failure", headline(message), undefined, probe && this.laneOf(probe));
  }

  /** Marks `failure` if it is not marked yet, and records no more, so that a shutdown cannot push it out of the ring. */
  endWith(failure: string): void {
    const text = headline(failure);
    if (!this.#ring.some((event) => event.kind === "failure" && event.text === text)) this.add("failure", text);
    this.#isStopped = true;
  }

  /** Refs that are no actors (an ask's reply address, no sender at all) are in the test's lane unless given one. */
  laneOf(ref: ActorRef): Lane {
    let lane = this.#lanes.get(ref);
    if (lane === undefined) {
      const { address, elements } = ref.path;
      const isActor = elements[0] !== "temp" && elements[0] !== "deadLetters";
      const name = isActor
        ? elements.slice(elements[0] === "user" && elements.length > 1 ? 1 : 0).join("/")
        : TEST_LANE;
      this.#lanes.set(ref, lane = { node: this.#nodeAt(address, recipientOf(ref).core), name });
    }
    return lane;
  }

  /** Draws what is sent to `replyAddress` in the lane of the actor that asked, which is the first to use it. */
  giveLane(replyAddress: ActorRef, lane: Lane): void {
    if (!this.#lanes.has(replyAddress)) this.#lanes.set(replyAddress, lane);
  }

  #nodeAt(address: Address, holder: SystemCore): string {
    const core = holder.isLocal(address) ? holder : [...this.#nodes.keys()].find((one) => one.address.equals(address));
    return (core && this.#nodes.get(core)) ?? address.toString();
  }
}

/** The first line of `text`, at a bounded length. */
export function headline(text: string): string {
  return clip(text.split("\n", 1)[0], LONGEST_NOTE);
}
