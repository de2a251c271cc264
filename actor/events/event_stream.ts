import { type ActorRef, recipientOf } from "../actor_ref.ts";
import type { Watcher } from "../messaging/recipient.ts";

/** A class, used as a type to match. `String`, `Number` and `Boolean` match their primitives. */
export type ClassOf<T> = abstract new (...args: never[]) => T;

/** An actor, or a function that is called synchronously with each event. */
export type Subscriber<E> = ActorRef | ((event: E) => void);

/** Publish and subscribe within one system, by class. */
export class EventStream {
  readonly #subscriptions = new Map<Subscriber<never>, Set<ClassOf<unknown>>>();
  readonly #onListenerError: (error: unknown, event: unknown) => void;
  readonly #forgetStopped: Watcher = { watchedTerminated: (ref) => this.#subscriptions.delete(ref) };

  /** @ignore Use `system.eventStream`. */
  constructor(onListenerError: (error: unknown, event: unknown) => void) {
    this.#onListenerError = onListenerError;
  }

  /** Delivers each event of `channel`, or of a subclass, once. An actor's subscriptions end when it stops. */
  subscribe<E>(subscriber: Subscriber<E>, channel: ClassOf<E>): void {
    if (typeof channel !== "function" || channel.prototype === undefined) {
      throw new TypeError(`Cannot subscribe to ${String(channel)}: the channel must be a class, such as DeadLetter`);
    }
    const recipient = typeof subscriber === "function" ? undefined : recipientOf(subscriber);
    this.#subscriptions.set(subscriber, (this.#subscriptions.get(subscriber) ?? new Set()).add(channel));
    recipient?.addWatcher(this.#forgetStopped);
  }

  /** Ends the subscription to `channel`, or all of them. */
  unsubscribe<E>(subscriber: Subscriber<E>, channel?: ClassOf<E>): void {
    const channels = this.#subscriptions.get(subscriber);
    if (channel !== undefined) channels?.delete(channel);
    if (channel !== undefined && channels?.size !== 0) return;
    this.#subscriptions.delete(subscriber);
    if (typeof subscriber !== "function") recipientOf(subscriber).removeWatcher(this.#forgetStopped);
  }

  /** Hands `event` to its subscribers. */
  publish(event: unknown): void {
    if (event === undefined || event === null) throw new TypeError(`Cannot publish ${event}: an event must be a value`);
    const boxed = Object(event);
    // Iterate over a copy: a listener that unsubscribes and subscribes again would otherwise be called endlessly.
    for (const subscriber of [...this.#subscriptions.keys()]) {
      for (const channel of this.#subscriptions.get(subscriber) ?? []) {
        if (!(boxed instanceof channel)) continue;
        this.#notify(subscriber, event);
        break;
      }
    }
  }

  #notify(subscriber: Subscriber<never>, event: unknown): void {
    try {
      if (typeof subscriber !== "function") return subscriber.tell(event);
      const result: unknown = subscriber(event as never);
      if (result instanceof Promise) result.catch((error) => this.#onListenerError(error, event));
    } catch (error) {
      this.#onListenerError(error, event);
    }
  }
}
