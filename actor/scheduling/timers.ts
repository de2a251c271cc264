import { toMillis } from "../../conf/duration.ts";
import type { Duration } from "../../conf/mod.ts";
import type { Cell } from "../cell/cell.ts";
import type { Cancellable } from "../runtime/clock.ts";
import { emptyMessageError, Notice } from "../messaging/messages.ts";
import { scheduleRepeating } from "./repeating.ts";

/**
 * An actor's named timers, which send it messages. Once a timer is cancelled or replaced its message is never
 * received, even if it was already queued. All are cancelled when the actor restarts or stops.
 */
export class Timers<M = unknown> {
  readonly #cell: Cell;
  readonly #active = new Map<unknown, Cancellable>();

  /** @internal */
  constructor(cell: Cell) {
    this.#cell = cell;
  }

  /** Sends `message` once after `delay`, replacing any timer with this key. */
  startSingleTimer(key: unknown, message: M, delay: Duration): void {
    const millis = toMillis(delay, "timer delay");
    this.#start(key, message, false, (tick) => this.#cell.core.clock.schedule(millis, tick));
  }

  /**
   * Sends `message` every `interval`, replacing any timer with this key. A tick is skipped while the one before it is
   * still queued.
   */
  startPeriodicTimer(key: unknown, message: M, interval: Duration, options: { initialDelay?: Duration } = {}): void {
    const first = options.initialDelay ?? interval;
    this.#start(key, message, true, (tick) => scheduleRepeating(this.#cell.core.clock, first, interval, tick));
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
    const cell = this.#cell;
    if (message === undefined || message === null) throw emptyMessageError(message, cell.path);
    if (cell.phase === "dead") return;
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
      cell.core.tap?.timerFired?.(cell.self, message);
      cell.notify(new Notice(open), cell.core.deadLetters.ref);
    });
    this.cancel(key);
    this.#active.set(key, timer);
  }
}
