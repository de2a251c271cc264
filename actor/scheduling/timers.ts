import { toMillis } from "../../conf/duration.ts";
import type { Duration } from "../../conf/mod.ts";
import type { ActorRef } from "../actor_ref.ts";
import type { MessageTap } from "../messaging/message_tap.ts";
import type { Cancellable, Clock } from "../runtime/clock.ts";
import { emptyMessageError, Notice } from "../messaging/messages.ts";
import { scheduleRepeating } from "./repeating.ts";

/**
 * What timers need from the actor that owns them.
 * @internal
 */
export interface TimerOwner {
  readonly self: ActorRef;
  readonly phase: string;
  readonly core: {
    readonly clock: Clock;
    readonly tap: MessageTap | undefined;
    readonly deadLetters: { readonly ref: ActorRef };
  };
  notify(notice: Notice, sender: ActorRef): void;
}

/**
 * An actor's named timers, which send it messages. Once a timer is cancelled or replaced its message is never
 * received, even if it was already queued. All are cancelled when the actor restarts or stops.
 */
export class Timers<M = unknown> {
  readonly #owner: TimerOwner;
  readonly #active = new Map<unknown, Cancellable>();

  /** @ignore Use `context.timers`. */
  constructor(owner: TimerOwner) {
    this.#owner = owner;
  }

  /** Sends `message` once after `delay`, replacing any timer with this key. */
  startSingleTimer(key: unknown, message: M, delay: Duration): void {
    const millis = toMillis(delay, "timer delay");
    this.#start(key, message, false, (tick) => this.#owner.core.clock.schedule(millis, tick));
  }

  /**
   * Sends `message` every `interval`, replacing any timer with this key. A tick is skipped while the one before it is
   * still queued.
   */
  startPeriodicTimer(key: unknown, message: M, interval: Duration, options: { initialDelay?: Duration } = {}): void {
    const first = options.initialDelay ?? interval;
    this.#start(key, message, true, (tick) => scheduleRepeating(this.#owner.core.clock, first, interval, tick));
  }

  /** Whether the timer with this key can still deliver a message. */
  isTimerActive(key: unknown): boolean {
    return this.#active.has(key);
  }

  /** Cancels the timer with this key, if there is one. */
  cancel(key: unknown): void {
    this.#active.get(key)?.cancel();
    this.#active.delete(key);
  }

  /** Cancels every timer. */
  cancelAll(): void {
    for (const key of this.#active.keys()) this.cancel(key);
  }

  #start(key: unknown, message: M, repeats: boolean, schedule: (tick: () => void) => Cancellable): void {
    const owner = this.#owner;
    if (message === undefined || message === null) throw emptyMessageError(message, owner.self.path);
    if (owner.phase === "dead") return;
    let isQueued = false;
    const open = (): unknown => {
      isQueued = false;
      if (this.#active.get(key) !== timer) return undefined;
      if (!repeats) this.#active.delete(key);
      return message;
    };
    const timer = schedule(() => {
      if (isQueued) return;
      isQueued = true;
      owner.core.tap?.timerFired?.(owner.self, message);
      owner.notify(new Notice(open), owner.core.deadLetters.ref);
    });
    this.cancel(key);
    this.#active.set(key, timer);
  }
}
