import type { ActorRef } from "../../actor/actor_ref.ts";
import { type Participant, Participants } from "./participants.ts";
import { clip } from "./preview.ts";

export interface TraceEvent {
  readonly kind: "message" | "call" | "timer" | "dropped" | "unhandled" | "crash" | "barrier" | "fault" | "failure";
  /** Milliseconds since the trace began. */
  readonly time: number;
  readonly text: string;
  readonly from?: Participant;
  /** Undefined for an event that concerns all participants. */
  readonly to?: Participant;
  /** Its position among all the events that were recorded. */
  readonly index: number;
  /** Who caused it, if not `from`, and the position at which that happened, if not `index`. */
  origin?: { readonly participant: Participant; readonly index: number };
  /** For a message or a timer: the position of the next event when its recipient took it. Undefined until then. */
  handledAt?: number;
  /** The id of the simulation's step in which an actor took it. */
  step?: number;
}

const LONGEST_NOTE = 300;

/** The latest events of one or more systems, in a ring of fixed size. Events hold text, never a message or an actor. */
export class Trace {
  readonly participants: Participants = new Participants();
  /** A slot is emptied when the remote message that it recorded arrives, since the arrival is recorded anew. */
  readonly #ring: (TraceEvent | undefined)[] = [];
  /** For each slot of the ring that holds a message on the network, its key. */
  readonly #keys = new Map<number, string>();
  /** The slots of the messages on the network, oldest first. */
  readonly #slots = new Map<string, number[]>();
  readonly #closes: number[] = [];
  readonly #size: number;
  readonly #now: () => number;
  readonly #start: number;
  #count = 0;
  #discarded = 0;
  #isStopped = false;
  #failure: TraceEvent | undefined;
  readonly #currentStep: (() => number) | undefined;

  constructor(size: number, now: () => number, currentStep?: () => number) {
    this.#currentStep = currentStep;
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
  get discarded(): number {
    return this.#discarded;
  }

  /** The event at which the run failed. */
  get failure(): TraceEvent | undefined {
    return this.#failure;
  }

  get last(): TraceEvent | undefined {
    return this.#ring[this.#lastSlot];
  }

  add(kind: TraceEvent["kind"], text: string, from?: Participant, to?: Participant): TraceEvent | undefined {
    if (this.#isStopped) return undefined;
    const index = this.#count++, slot = index % this.#size;
    if (this.#ring[slot] !== undefined) this.#discarded++;
    const key = this.#keys.get(slot);
    if (key !== undefined) this.#removeInTransit(key, "shift");
    const time = this.#now() - this.#start;
    return this.#ring[slot] = {
      kind,
      time,
      text,
      from,
      to,
      index,
      origin: undefined,
      handledAt: undefined,
      step: undefined,
    };
  }

  /** Notes that the recipient of `event` takes it now, in a step of its own or in that of the sender. */
  handled(event: TraceEvent, isOwnStep: boolean): void {
    if (this.#isStopped) return;
    event.handledAt = this.#count;
    if (isOwnStep) event.step = this.#currentStep?.();
  }

  /** Replaces the kind and text of the latest event. */
  amendLast(kind: TraceEvent["kind"], text: string): void {
    if (!this.#isStopped) this.#ring[this.#lastSlot] = { ...this.last!, kind, text };
  }

  /** Records a message to another node as dropped, until `arrive` is called. This covers every way to lose it. */
  depart(key: string, text: string, from: Participant, to: Participant): void {
    if (this.#isStopped) return;
    this.add("dropped", `${text} (did not arrive)`, from, to);
    this.#keys.set(this.#lastSlot, key);
    if (this.#slots.get(key)?.push(this.#lastSlot) === undefined) this.#slots.set(key, [this.#lastSlot]);
  }

  /** Removes what `depart` recorded, and returns it. Among equal messages it takes the latest: older ones may be lost. */
  arrive(key: string): TraceEvent | undefined {
    if (this.#isStopped || !this.#slots.has(key)) return undefined;
    const slot = this.#removeInTransit(key, "pop"), departure = this.#ring[slot];
    this.#ring[slot] = undefined;
    return departure;
  }

  /** Records something that concerns every participant, or those of one node. */
  note(kind: "barrier" | "fault", text: string, node?: string): void {
    this.add(kind, headline(node === undefined ? text : `${node}: ${text}`));
  }

  failed(message: string, probe: ActorRef | undefined): void {
    this.add("failure", headline(message), undefined, probe && this.participants.of(probe));
  }

  /** Notes that a kit begins to close. */
  noteClose(): void {
    this.#closes.push(this.#count);
  }

  /** Removes the final shutdown: all from the first close that follows the test's last message. */
  dropShutdown(): void {
    if (this.#isStopped) return;
    const lastOfTest = this.events.findLast(({ from, to, kind }) => kind === "message" && (from?.isTest || to?.isTest));
    const start = this.#closes.find((position) => position > (lastOfTest?.index ?? -1)) ?? Infinity;
    this.#ring.forEach((event, slot) => event && event.index >= start && (this.#ring[slot] = undefined));
  }

  /** Records `failure`, once, and stops recording, so that the shutdown cannot push it out of the ring. */
  endWith(failure: string, actor?: ActorRef): void {
    if (this.#isStopped) return;
    const text = headline(failure);
    this.#failure = this.events.findLast((event) => event.kind === "failure" && event.text === text) ??
      this.add("failure", text, undefined, actor && this.participants.of(actor));
    this.#isStopped = true;
  }

  get #lastSlot(): number {
    return (this.#count - 1) % this.#size;
  }

  #removeInTransit(key: string, end: "shift" | "pop"): number {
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
