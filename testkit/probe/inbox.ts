import { recipientOf } from "../../actor/actor_ref.ts";
import type { Cell } from "../../actor/cell/cell.ts";
import type { CompareOptions } from "../equality/equality.ts";
import type { ActorRef } from "../../actor/mod.ts";
import type { Harness } from "../kit/harness.ts";
import { Recent } from "../diagnostics/recent.ts";
import { section, show, showRef } from "../diagnostics/show.ts";

const MOST_REMEMBERED = 10;

const inboxes = new WeakMap<Harness, Inbox[]>();

/** A message that reached a probe. */
export interface Arrival {
  readonly message: unknown;
  readonly sender: ActorRef;
  /** Its place among all of the probe's messages, from 1. */
  readonly number: number;
  /** The number of incidents in the system before it arrived. */
  readonly incidentMark: number;
  status: "queued" | "taken" | "ignored";
}

/** An expectation that waits for the next message that it `wants`. */
export interface Waiter {
  wants(message: unknown): boolean;
  /** Called with the message, or with undefined when the wait is over. */
  take(arrival: Arrival | undefined): void;
}

/** A probe's queue. Expectations that wait at the same time are served in the order of their calls. */
export class Inbox {
  readonly harness: Harness;
  /** Such as `probe "client"`. */
  readonly subject: string;
  readonly ref: ActorRef;
  readonly waiters: Set<Waiter> = new Set();
  readonly history: Recent<Arrival> = new Recent(MOST_REMEMBERED);
  lastTaken: Arrival | undefined;
  #queue: Arrival[] = [];
  /** `shift` is slow on a long array, so the slots before this one are dropped in bulk. */
  #head = 0;

  constructor(harness: Harness, subject: string, ref: ActorRef) {
    this.harness = harness;
    this.subject = subject;
    this.ref = ref;
    if (!inboxes.has(harness)) inboxes.set(harness, []);
    inboxes.get(harness)!.push(this);
  }

  /** The inboxes of the system's other probes. */
  get others(): Inbox[] {
    return inboxes.get(this.harness)!.filter((other) => other !== this);
  }

  get isStopped(): boolean {
    return (recipientOf(this.ref) as Cell).isStopping;
  }

  /** How this kit compares messages. */
  get comparing(): CompareOptions {
    return { strict: this.harness.core.strict };
  }

  get first(): Arrival | undefined {
    return this.#queue[this.#head];
  }

  get queued(): Arrival[] {
    return this.#queue.slice(this.#head);
  }

  add(message: unknown, sender: ActorRef, status: "queued" | "ignored"): void {
    const incidentMark = this.harness.incidents.recent.total;
    const arrival: Arrival = { message, sender, number: this.history.total + 1, incidentMark, status };
    this.history.add(arrival);
    if (status === "queued" && !this.#handOver(arrival)) this.#queue.push(arrival);
  }

  /** Takes the oldest queued message that `wants` accepts, unless it arrived after the one numbered `latest`. */
  take(wants: Waiter["wants"], latest: number): Arrival | undefined {
    let index = this.#head;
    while (index < this.#queue.length && !wants(this.#queue[index].message)) index++;
    const arrival = this.#queue[index];
    if (arrival === undefined || arrival.number > latest) return undefined;
    if (index > this.#head) this.#queue.splice(index, 1);
    else if (2 * ++this.#head >= this.#queue.length) [this.#queue, this.#head] = [this.queued, 0];
    return this.#markTaken(arrival);
  }

  /** Undoes a `take`. */
  putBack(arrival: Arrival, takenBefore: Arrival | undefined): void {
    arrival.status = "queued";
    this.lastTaken = takenBefore;
    if (!this.#handOver(arrival)) this.#queue.splice(this.#head, 0, arrival);
  }

  /** What this probe has received, for a failure. */
  describeHistory(): string {
    const line = (arrival: Arrival): string => `${this.describe(arrival)} (${arrival.status})`;
    return section(`Received by ${this.subject}`, this.history.toArray(), line, { total: this.history.total }) ||
      `Received by ${this.subject}: nothing`;
  }

  describe({ message, sender }: Arrival): string {
    return sender === this.harness.core.deadLetters.ref ? show(message) : `${show(message)} from ${showRef(sender)}`;
  }

  #handOver(arrival: Arrival): boolean {
    for (const waiter of this.waiters) {
      if (!waiter.wants(arrival.message)) continue;
      this.waiters.delete(waiter);
      waiter.take(this.#markTaken(arrival));
      return true;
    }
    return false;
  }

  #markTaken(arrival: Arrival): Arrival {
    arrival.status = "taken";
    return this.lastTaken = arrival;
  }
}
