import { type ActorRef, recipientOf } from "../actor_ref.ts";
import type { Watcher } from "../messaging/recipient.ts";
import { isThenable } from "../util/thenable.ts";
import { inCallersContext } from "./callbacks.ts";
import type { Strictness } from "./strictness.ts";
import { isInstance } from "../util/is_instance.ts";

/** A class, used as a type to match. `String`, `Number` and `Boolean` match their primitives. */
export type ClassOf<T> = abstract new (...args: never[]) => T;

/** An actor, or a function that is called synchronously with each event. */
export type Subscriber<E> = ActorRef | ((event: E) => void);

/**
 * What the event stream needs from its system.
 * @internal
 */
export interface EventStreamHost {
  readonly strict: Strictness;
  readonly settings: { readonly propagatesContext: boolean };
  subscriberFailed(error: unknown, event: unknown): void;
  trackWork(work: Promise<unknown>): void;
}

/** A subscriber's channels, each with the function that notifies it in the right async context. */
type Channels = Map<ClassOf<unknown>, (event: unknown) => void>;

/** Publish and subscribe within one system, by class. */
export class EventStream {
  readonly #subscriptions = new Map<Subscriber<never>, Channels>();
  readonly #host: EventStreamHost;
  readonly #forgetStopped: Watcher = { watchedTerminated: (ref) => this.#subscriptions.delete(ref) };

  /** @ignore Use `system.eventStream`. */
  constructor(host: EventStreamHost) {
    this.#host = host;
  }

  /**
   * Delivers each event of `channel`, or of a subclass, once. An actor's subscriptions end when it stops. A function
   * runs in the async context in which it subscribed or, with `actor.propagate-context`, in the publisher's.
   */
  subscribe<E>(subscriber: Subscriber<E>, channel: ClassOf<E>): void {
    if (typeof channel !== "function" || channel.prototype === undefined) {
      throw new TypeError(`Cannot subscribe to ${String(channel)}: the channel must be a class, such as DeadLetter`);
    }
    const recipient = typeof subscriber === "function" ? undefined : recipientOf(subscriber);
    const notify = (event: unknown): void => this.#notify(subscriber, event);
    const keepsOwnContext = recipient === undefined && !this.#host.settings.propagatesContext;
    const channels: Channels = this.#subscriptions.get(subscriber) ?? new Map();
    this.#subscriptions.set(subscriber, channels.set(channel, keepsOwnContext ? inCallersContext(notify) : notify));
    recipient?.addWatcher(this.#forgetStopped);
  }

  /** Ends the subscription to `channel`. Without that argument, it ends all of the subscriber's. */
  unsubscribe<E>(subscriber: Subscriber<E>, channel?: ClassOf<E>): void {
    if (channel === undefined && arguments.length > 1) {
      this.#host.strict.report(
        "unsubscribe(subscriber, undefined) ends all of its subscriptions: if that is meant, leave the channel out",
      );
    }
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
      for (const [channel, notify] of this.#subscriptions.get(subscriber) ?? []) {
        if (!isInstance(boxed, channel)) continue;
        notify(event);
        break;
      }
    }
  }

  #notify(subscriber: Subscriber<never>, event: unknown): void {
    const host = this.#host;
    try {
      if (typeof subscriber !== "function") return subscriber.tell(event);
      const result: unknown = subscriber(event as never);
      if (isThenable(result)) host.trackWork(Promise.resolve(result).catch((e) => host.subscriberFailed(e, event)));
    } catch (error) {
      host.subscriberFailed(error, event);
    }
  }
}
