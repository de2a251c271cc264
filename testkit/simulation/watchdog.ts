import type { Cancellable } from "../../actor/runtime/clock.ts";
import { RealClock } from "../../actor/runtime/real_clock.ts";

/** A simulation's only real timer. It ends the waits that simulated time cannot end. */
export class Watchdog {
  #clock: RealClock | undefined;
  #timer: Cancellable | undefined;
  #subject: unknown;

  /** Calls `task` after `delay` of real time. A second call with the same subject keeps the running timer. */
  watch(subject: unknown, delay: number, task: () => void): void {
    if (subject === this.#subject) return;
    this.#timer?.cancel();
    this.#subject = subject;
    this.#timer = (this.#clock ??= new RealClock()).schedule(delay, () => {
      this.#subject = undefined;
      task();
    });
  }

  /** Leaves nothing on the host's event loop. */
  stop(): void {
    this.#clock?.close();
    this.#clock = this.#timer = this.#subject = undefined;
  }
}
