import { toMillis } from "../../conf/duration.ts";
import type { Duration } from "../../conf/mod.ts";
import type { ActorRef } from "../actor_ref.ts";
import type { Cancellable } from "../runtime/clock.ts";
import { emptyMessageError, Notice, type StopMessage } from "../messaging/messages.ts";
import { scheduleRepeating, scheduleWithFixedDelay } from "./repeating.ts";
import { inCallersContext } from "../events/callbacks.ts";
import { repeatingTick, type TickHost } from "./ticks.ts";

/**
 * What timers need from the actor that owns them.
 * @internal
 */
export interface TimerOwner {
  readonly self: ActorRef;
  readonly phase: string;
  readonly core: TickHost & { readonly deadLetters: { readonly ref: ActorRef } };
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
  startSingleTimer(key: unknown, message: M | StopMessage, delay: Duration): void {
    const millis = toMillis(delay, "timer delay"), { core } = this.#owner;
    this.#start(key, message, false, (send) => {
      return core.clock.schedule(millis, core.carriesContext ? inCallersContext(send) : send);
    });
  }

  /**
   * Sends `message` every `interval`, replacing any timer with this key. A tick is skipped while the one before it is
   * still queued.
   */
  startPeriodicTimer(
    key: unknown,
    message: M | StopMessage,
    interval: Duration,
    options: { initialDelay?: Duration } = {},
  ): void {
    const { core } = this.#owner;
    core.strict.checkOptions(options, ["initialDelay"], "startPeriodicTimer");
    const first = options.initialDelay ?? interval;
    this.#start(
      key,
      message,
      true,
      (send) => scheduleRepeating(core.clock, first, interval, repeatingTick(core, send)),
    );
  }

  /**
   * Sends `message` after `delay`, and again `delay` after each time that the actor has finished handling it. Replaces
   * any timer with this key.
   */
  startTimerWithFixedDelay(
    key: unknown,
    message: M | StopMessage,
    delay: Duration,
    options: { initialDelay?: Duration } = {},
  ): void {
    const { core } = this.#owner;
    core.strict.checkOptions(options, ["initialDelay"], "startTimerWithFixedDelay");
    const first = options.initialDelay ?? delay;
    this.#start(key, message, true, (send) => {
      return scheduleWithFixedDelay(core.clock, first, delay, repeatingTick(core, send));
    });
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

  /** `schedule` arranges the calls of `send`, whose argument is called once the message has been handled. */
  #start(
    key: unknown,
    message: unknown,
    repeats: boolean,
    schedule: (send: (afterHandling?: () => void) => void) => Cancellable,
  ): void {
    const owner = this.#owner, { deadLetters } = owner.core;
    if (message === undefined || message === null) throw emptyMessageError(message, owner.self.path);
    if (owner.phase === "dead") return;
    let isQueued = false;
    const open = (): unknown => {
      isQueued = false;
      if (this.#active.get(key) !== timer) return undefined;
      if (!repeats) this.#active.delete(key);
      return message;
    };
    const timer = schedule((afterHandling) => {
      if (isQueued) return;
      isQueued = true;
      owner.core.tap?.timerFired?.(owner.self, message);
      owner.notify(new Notice(open), deadLetters.ref);
      // This notice is next in the mailbox, so it is opened when the handler has finished. It holds no message.
      if (afterHandling !== undefined) owner.notify(new Notice(() => void afterHandling()), deadLetters.ref);
    });
    this.cancel(key);
    this.#active.set(key, timer);
  }
}
