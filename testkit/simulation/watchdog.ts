import type { Cancellable } from "../../actor/runtime/clock.ts";
import { RealClock } from "../../actor/runtime/real_clock.ts";

/** The one real timer of a simulation, which keeps a wait that simulated time cannot end from lasting for ever. */
export class Watchdog {
  #clock: RealClock | undefined;
  #timer: Cancellable | undefined;
  #subject: unknown;

  /** Calls `task` after `delay` of real time. Watching the same subject again does not start the wait over. */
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
  rest(): void {
    this.#clock?.close();
    this.#clock = this.#timer = this.#subject = undefined;
  }
}
