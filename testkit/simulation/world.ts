import { clearImmediate, setImmediate } from "node:timers";
import type { Cancellable } from "../../actor/runtime/clock.ts";
import { runDetached } from "../../actor/runtime/dispatcher.ts";
import { fire, type Timer, TimerQueue } from "../../actor/runtime/timer_queue.ts";
import { Holds, SETTLED_WAIT } from "./holds.ts";
import { ArrivalOrder, type Schedule, seededSchedule } from "./schedules.ts";
import { seededRandom } from "./seeded_random.ts";
import type { SimulationSettings } from "./settings.ts";
import { heldTooLongError, notAdvancedError, overBudgetError, stuckError } from "./simulation_errors.ts";
import { Watchdog } from "./watchdog.ts";

/** Where every simulated clock starts, so that a replay sees the same times. */
const START_OF_TIME = Date.UTC(2030, 0, 1);

/** An actor's turn or a timer that is due. */
export interface Task {
  /** Takes at most `limit` steps and returns how many. */
  run(limit: number): number;
}

/** Represents the pending promise callbacks in the schedule, so that they can run before or after other tasks. */
const PROMISES: Task = { run: () => 0 };

export interface WorldOptions {
  /** Makes this an explored run: the seed picks the order of tasks, and a run in which nothing can happen fails. */
  readonly scheduleSeed?: number;
  /** Whether the clock may jump although nobody is advancing it. */
  readonly mayJump: () => boolean;
  /** Called at most once. The loop keeps running, so that the systems can terminate. */
  readonly onFailure: (error: Error) => void;
}

/** The loop of a simulation: runs tasks until none is left, then moves the clock to whatever is due next. */
export class World {
  now: number = START_OF_TIME;
  failure: Error | undefined;
  readonly holds: Holds;
  readonly #settings: SimulationSettings;
  readonly #options: WorldOptions;
  readonly #isExplored: boolean;
  readonly #ready: Schedule<Task>;
  readonly #timers = new TimerQueue(() => {});
  readonly #advances = new TimerQueue(() => {});
  readonly #limits = new TimerQueue(() => {});
  readonly #watchdog = new Watchdog();
  /** How far limits have run ahead of a manual clock. */
  #limitOffset = 0;
  #expiredLimit: Timer | undefined;
  #steps = 0;
  #stepsAtLastJump = 0;
  #promisesAreQueued = false;
  #isRunning = false;
  #nextTurn: ReturnType<typeof setImmediate> | undefined;

  constructor(settings: SimulationSettings, options: WorldOptions) {
    const seed = options.scheduleSeed;
    this.#settings = settings;
    this.#options = options;
    this.#isExplored = seed !== undefined;
    this.#ready = seed === undefined ? new ArrivalOrder(PROMISES) : seededSchedule(seededRandom(seed, 0));
    this.holds = new Holds(this.#isExplored, () => {
      this.#watchdog.stop();
      this.wake();
    });
    if (this.#isExplored) this.wake(); // to notice a run that is stuck before its first step
  }

  /** The time that limits are measured in. */
  get limitTime(): number {
    return this.now + this.#limitOffset;
  }

  enqueue(task: Task): void {
    this.#ready.add(task);
    this.wake();
  }

  /** Enqueues `task` after `delay`, which is rounded up to whole milliseconds as on the real clock. */
  addTimer(delay: number, task: Task): Cancellable {
    this.wake();
    return this.#timers.add(this.now, Math.ceil(delay), () => this.#ready.add(task));
  }

  /** Calls `task` after `delay`, once everything else that is due by then has run. */
  addLimit(delay: number, task: () => void): Cancellable {
    this.wake();
    const limit = this.#limits.add(this.limitTime, Math.ceil(delay), task);
    return {
      cancel: () => {
        this.wake(); // the watchdog may be waiting for this limit
        return limit.cancel();
      },
    };
  }

  /** Moves the clock by `duration`, and calls `done` once nothing more can run. */
  advance(duration: number, done: () => void): void {
    this.wake();
    this.#advances.add(this.now, Math.ceil(duration), done);
  }

  /** Schedules a turn of the loop, after the pending promise callbacks. */
  wake(): void {
    if (!this.#isRunning) this.#nextTurn ??= setImmediate(runDetached, this.#turn);
  }

  /** Removes the loop's timers from the host's event loop, unless a limit or an advance is still pending. */
  stopIfIdle(): void {
    if (this.#limits.size + this.#advances.size > 0) return;
    if (this.#nextTurn !== undefined) clearImmediate(this.#nextTurn);
    this.#nextTurn = undefined;
    this.#watchdog.stop();
  }

  readonly #turn = (): void => {
    this.#nextTurn = undefined;
    this.#isRunning = true;
    let hasMore = true;
    try {
      hasMore = this.#runUntilPromises();
    } finally {
      this.#isRunning = false;
      if (hasMore) this.wake();
    }
  };

  /** Every step queues `PROMISES`, so an empty schedule means that no promise callback is pending either. */
  #runUntilPromises(): boolean {
    const { stepBudget, throughput } = this.#settings;
    while (true) {
      const task = this.#ready.take();
      if (task === PROMISES) {
        this.#promisesAreQueued = false;
        return true;
      }
      if (task === undefined) {
        if (!this.#releaseWhatIsNext()) return false;
      } else this.#steps += task.run(this.#isExplored ? 1 : throughput);
      if (!this.#promisesAreQueued) this.#ready.add(PROMISES);
      this.#promisesAreQueued = true;
      if (this.#steps > stepBudget && this.failure === undefined) {
        this.#fail(overBudgetError(stepBudget, this.#steps - this.#stepsAtLastJump, this.now - START_OF_TIME));
      }
    }
  }

  /** Moves the clock if needed, and releases timers, held work, a limit or an advance, in that order of priority. */
  #releaseWhatIsNext(): boolean {
    const limit = this.#limits.peek();
    if (limit !== undefined && limit === this.#expiredLimit && this.#advances.size === 0) {
      this.#limitOffset = Math.max(this.#limitOffset, limit.deadline - this.now);
    }
    this.#expiredLimit = undefined;
    const timerAt = this.#timers.peek()?.deadline ?? Infinity;
    const limitAt = (limit?.deadline ?? Infinity) - this.#limitOffset;
    const next = Math.min(timerAt, limitAt, this.#advances.peek()?.deadline ?? Infinity);
    if (this.holds.size > 0 && timerAt > this.now) return this.#releaseHolds();
    if (next > this.now) {
      if (next === Infinity || (this.#advances.size === 0 && !this.#options.mayJump())) {
        return this.#stall(limit, timerAt - this.now);
      }
      this.now = next;
      this.#stepsAtLastJump = this.#steps;
      this.#watchdog.stop();
    }
    if (timerAt > this.now) {
      this.#steps++;
      fire((limitAt <= this.now ? this.#limits : this.#advances).peek()!);
    } else {
      while (this.#timers.peek()?.deadline === timerAt) fire(this.#timers.peek()!);
    }
    return true;
  }

  #releaseHolds(): boolean {
    const { holdTimeout } = this.#settings;
    const settled = this.holds.takeSettled();
    for (const hold of settled) this.#ready.add({ run: () => Number(hold.cancel()) });
    if (settled.length > 0) return true;
    this.#watchdog.watch(this.holds, this.holds.hasSettled ? SETTLED_WAIT : holdTimeout, () => {
      if (this.holds.hasSettled) return this.holds.releaseSettled();
      this.holds.cancelAll();
      this.#fail(heldTooLongError(holdTimeout));
    });
    return false;
  }

  /** Nothing can run, so wait in real time. `untilTimer` is finite only when a manual clock has a timer ahead of it. */
  #stall(limit: Timer | undefined, untilTimer: number): false {
    const { stallTimeout } = this.#settings;
    if (limit !== undefined && limit.deadline < Infinity) {
      this.#watchdog.watch(limit, Math.min(limit.deadline - this.limitTime, stallTimeout), () => {
        this.#expiredLimit = limit;
        this.wake();
      });
    } else if (this.failure === undefined && (this.#isExplored || untilTimer < Infinity)) {
      const steps = this.#steps;
      const error = (): Error =>
        this.#isExplored ? stuckError(stallTimeout) : notAdvancedError(stallTimeout, untilTimer);
      this.#watchdog.watch(steps, stallTimeout, () => {
        if (steps === this.#steps && this.#nextTurn === undefined) this.#fail(error());
      });
    } else this.#watchdog.stop();
    return false;
  }

  #fail(error: Error): void {
    this.wake();
    if (this.failure === undefined) this.#options.onFailure(this.failure = error);
  }
}
