import { type ActorRef, recipientOf } from "../../actor_ref.ts";
import type { Watcher } from "../../messaging/recipient.ts";

/** Keyed by the FSM's ref, not stored in its instance, so that subscriptions survive a restart. */
const byActor = new WeakMap<ActorRef, Subscribers>();

/** The subscribers to one FSM's transitions. They are watched directly, so the FSM receives no `Terminated`. */
export class Subscribers implements Watcher {
  readonly #actor: ActorRef;
  readonly #refs = new Set<ActorRef>();

  static of(actor: ActorRef): Subscribers | undefined {
    return byActor.get(actor);
  }

  constructor(actor: ActorRef) {
    this.#actor = actor;
    byActor.set(actor, this);
    recipientOf(actor).addWatcher({ watchedTerminated: () => this.#refs.forEach((ref) => this.remove(ref)) });
  }

  add(ref: ActorRef): void {
    const recipient = recipientOf(ref);
    this.#refs.add(ref);
    recipient.addWatcher(this);
  }

  remove(ref: ActorRef): void {
    if (this.#refs.delete(ref)) recipientOf(ref).removeWatcher(this);
  }

  tell(message: unknown): void {
    for (const ref of this.#refs) ref.tell(message, this.#actor);
  }

  watchedTerminated(ref: ActorRef): void {
    this.#refs.delete(ref);
  }
}
