import { clearImmediate, setImmediate } from "node:timers";
import { runDetached } from "./async_context.ts";
import type { Dispatcher, Runnable } from "./dispatcher.ts";

/** In milliseconds. Actors delay timers and I/O by at most about two slices. */
const SLICE = 1;

/** Reading the time costs as much as several messages, so while handlers are quick it is read only this often. */
const MOST_STEPS_BETWEEN_CHECKS = 64;

/** Code after an `await` resumes only between drains, so a drain ends after this many steps and another follows. */
const STEPS_BETWEEN_PROMISES = 128;

const RESOLVED = Promise.resolve();

/** Runs actors in turn from a microtask, and pauses whenever they have kept the event loop waiting for too long. */
export class EventLoopDispatcher implements Dispatcher {
  readonly #throughput: number;
  #first: Runnable | undefined;
  #last: Runnable | undefined;
  #state: "idle" | "draining" | "paused" | "closed" = "idle";
  #stepsBetweenChecks = 1;
  #stepsUntilCheck = 1;
  #lastCheck = 0;
  #sliceStart = 0;
  #loopTurn: ReturnType<typeof setImmediate> | undefined;

  constructor(throughput: number) {
    this.#throughput = throughput;
  }

  dispatch(runnable: Runnable): void {
    if (this.#last === undefined) this.#first = runnable;
    else this.#last.nextRunnable = runnable;
    this.#last = runnable;
    if (this.#state === "idle") this.#drainSoon();
  }

  close(): void {
    this.#state = "closed";
    if (this.#loopTurn !== undefined) clearImmediate(this.#loopTurn);
  }

  #drainSoon(): void {
    this.#state = "draining";
    RESOLVED.then(this.#drainDetached);
  }

  readonly #drainDetached = (): void => runDetached(() => this.#drain());

  #drain(): void {
    let steps = 0;
    while (this.#state === "draining") {
      const runnable = this.#first;
      if (runnable === undefined) return void (this.#state = "idle");
      if (steps >= STEPS_BETWEEN_PROMISES) return this.#drainSoon();
      this.#first = runnable.nextRunnable;
      if (this.#first === undefined) this.#last = undefined;
      else runnable.nextRunnable = undefined;
      const taken = runnable.run(Math.min(this.#throughput, this.#stepsUntilCheck));
      steps += taken;
      if ((this.#stepsUntilCheck -= taken) <= 0) this.#checkTime();
    }
  }

  #checkTime(): void {
    const now = performance.now();
    const wasQuick = now - this.#lastCheck < SLICE / 2;
    this.#stepsBetweenChecks = wasQuick ? Math.min(2 * this.#stepsBetweenChecks, MOST_STEPS_BETWEEN_CHECKS) : 1;
    this.#stepsUntilCheck = this.#stepsBetweenChecks;
    this.#lastCheck = now;
    if (now - this.#sliceStart < SLICE || this.#state === "closed") return;
    // The slice may have been spent idle, so queue a setImmediate. If that has not run after another slice, we are
    // blocking the event loop, so pause.
    if (this.#loopTurn === undefined) this.#loopTurn = setImmediate(this.#onLoopTurn);
    else this.#state = "paused";
    this.#sliceStart = now;
  }

  readonly #onLoopTurn = (): void => {
    this.#loopTurn = undefined;
    this.#sliceStart = this.#lastCheck = performance.now();
    if (this.#state === "paused") this.#drainSoon();
  };
}
