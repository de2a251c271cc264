import process from "node:process";
import { clearImmediate, setImmediate } from "node:timers";
import type { Cancellable } from "../../actor/runtime/clock.ts";
import { runDetached } from "../../actor/runtime/async_context.ts";
import { fire, type Timer, TimerQueue } from "../../actor/runtime/timer_queue.ts";
import { Holds, SETTLED_WAIT } from "./holds.ts";
import { ArrivalOrder, type Schedule } from "./schedules.ts";
import { deriveId } from "./seeded_random.ts";
import type { SimulationSettings } from "./settings.ts";
import { heldTooLongError, notAdvancedError, overBudgetError, stuckError } from "./simulation_errors.ts";
import type { Task } from "./task.ts";
import { Watchdog } from "./watchdog.ts";

/** Where every simulated clock starts, so that a replay sees the same times. */
export const START_OF_TIME: number = Date.UTC(2030, 0, 1);

/** Taken before a test can install fake timers. */
const { nextTick } = process;
const RESOLVED = Promise.resolve();

/** After this many turns in a row the loop yields to the host's event loop. */
const MOST_QUICK_TURNS = 1000;

/** Shorter timers are mostly the latency of the simulated network. */
const SHORTEST_TIME_OUT = 4;
const RECENT_TIMERS = 8;

/** What the loop waits for between two of its turns. */
type Pause = "promises" | "event loop";

export interface WorldOptions {
  /** Makes this an explored run: this picks the order of tasks, and a run in which nothing can happen fails. */
  readonly order?: Schedule<Task>;
  /** The ids of steps to leave out, in order to learn whether a failure needs them. */
  readonly skipped?: ReadonlySet<number>;
  /** In place of `test.stall-timeout`, how long an explored run waits before it is called stuck. */
  readonly stallWait?: number;
  /** Whether the clock may jump although nobody is advancing it. */
  readonly mayJump: () => boolean;
  /** Called at most once. The loop keeps running, so that the systems can terminate. */
  readonly onFailure: (error: Error) => void;
}

/** The loop of a simulation: runs tasks until none is left, then moves the clock to whatever is due next. */
export class World {
  now: number = START_OF_TIME;
  failure: Error | undefined;
  /** The messages, hooks and timers so far. */
  steps = 0;
  /** Counts the passes through the loop. */
  turn = 0;
  /** The id of the latest step. */
  stepId = 0;
  readonly isExplored: boolean;
  readonly holds: Holds;
  readonly #settings: SimulationSettings;
  readonly #options: WorldOptions;
  readonly #ready: Schedule<Task>;
  /** Represents the pending promise callbacks in the schedule, so that they can run before or after other tasks. */
  readonly #promises: Task = { id: 0, isPromises: true, run: () => 0 };
  readonly #checks = new Set<() => void>();
  readonly #timers = new TimerQueue(() => {});
  readonly #advances = new TimerQueue(() => {});
  readonly #limits = new TimerQueue(() => {});
  readonly #watchdog = new Watchdog();
  /** How far limits have run ahead of a manual clock. */
  #limitOffset = 0;
  #expiredLimit: Timer | undefined;
  readonly #recentDeadlines: number[] = [];
  #timeOuts = 0;
  #stepsAtLastJump = 0;
  /** The tasks left out so far. Undefined when none is to be left out. */
  #skippedTasks: Task[] | undefined;
  /** The turns since the host's event loop last had one. */
  #quickTurns = 0;
  #promisesAreQueued = false;
  #isRunning = false;
  #isClosed = false;
  #nextTurn: ReturnType<typeof setImmediate> | undefined;

  constructor(settings: SimulationSettings, options: WorldOptions) {
    this.#settings = settings;
    this.#options = options;
    this.#skippedTasks = options.skipped && [];
    this.isExplored = options.order !== undefined;
    this.#ready = options.order ?? new ArrivalOrder();
    this.holds = new Holds(this.isExplored, () => {
      this.#watchdog.stop();
      this.wake();
    });
    if (this.isExplored) this.wake(); // to notice a run that is stuck before its first step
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
    const timer = this.#timers.add(this.now, Math.ceil(delay), () => this.enqueue(task));
    if (delay >= SHORTEST_TIME_OUT) this.#recentDeadlines[this.#timeOuts++ % RECENT_TIMERS] = timer.deadline;
    return timer;
  }

  /** The milliseconds until the most recently set timers are due, or would have been. */
  timersAhead(): number[] {
    return this.#recentDeadlines.map((deadline) => deadline - this.now).filter((delay) => delay > 0);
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
    if (!this.#isRunning && !this.#isClosed) this.#nextTurn ??= setImmediate(runDetached, this.#turn);
  }

  /** Removes the loop's timers from the host's event loop, unless a limit or an advance is still pending. */
  stopIfIdle(): void {
    if (this.#limits.size + this.#advances.size === 0) this.#stop();
  }

  /** Nothing runs afterwards. */
  close(): void {
    this.#isClosed = true;
    this.#stop();
  }

  #stop(): void {
    if (this.#nextTurn !== undefined) clearImmediate(this.#nextTurn);
    this.#nextTurn = undefined;
    this.#watchdog.stop();
  }

  /** Queues the steps that were left out, since a system cannot terminate without them. */
  stopSkipping(): void {
    this.#skippedTasks?.forEach((task) => this.enqueue(task));
    this.#skippedTasks = undefined;
  }

  /** Calls `check` after each step and each round of promise callbacks. */
  afterStep(check: () => void): Cancellable {
    this.#checks.add(check);
    return { cancel: () => this.#checks.delete(check) };
  }

  readonly #turn = (): void => {
    if (this.#isClosed) return;
    this.#nextTurn = undefined;
    this.#isRunning = true;
    let next: Pause | undefined = "event loop";
    try {
      next = this.#runUntilPause();
    } finally {
      // A tick that a microtask asks for comes after all microtasks, and costs a third of a setImmediate.
      const isQuick = next === "promises" && this.isExplored && this.#quickTurns < MOST_QUICK_TURNS;
      this.#quickTurns = isQuick ? this.#quickTurns + 1 : 0;
      this.#isRunning = isQuick;
      if (isQuick) RESOLVED.then(this.#turnAfterMicrotasks);
      else if (next !== undefined) this.wake();
    }
  };

  readonly #turnAfterMicrotasks = (): void => nextTick(this.#turn);

  /** Every step is followed by the promise callbacks, so an empty schedule means that none is pending either. */
  #runUntilPause(): Pause | undefined {
    const { stepBudget, throughput } = this.#settings, promises = this.#promises;
    this.#check();
    while (true) {
      const task = this.#ready.take();
      if (task === promises) {
        this.#promisesAreQueued = false;
        return "promises";
      }
      // Code that waits for a setImmediate gets its turn before the clock moves.
      if (task === undefined && this.#quickTurns > 0) return "event loop";
      this.turn++;
      if (task === undefined) {
        if (!this.#releaseWhatIsNext()) return undefined;
        this.stepId = deriveId(this.stepId, 1);
      } else {
        this.stepId = task.id;
        if (this.#skippedTasks && this.#options.skipped!.has(task.id)) this.#skippedTasks.push(task);
        else this.steps += task.run(this.isExplored ? 1 : throughput);
        this.#check();
      }
      if (this.steps > stepBudget && this.failure === undefined) {
        this.#fail(overBudgetError(stepBudget, this.steps - this.#stepsAtLastJump, this.now - START_OF_TIME));
      }
      if (task?.resumes) return "promises";
      if (this.#promisesAreQueued) continue;
      this.#promisesAreQueued = true;
      promises.id = deriveId(this.stepId, 2);
      this.#ready.add(promises);
    }
  }

  #check(): void {
    if (this.#checks.size > 0) { for (const check of this.#checks) check(); }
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
      this.#stepsAtLastJump = this.steps;
      this.#watchdog.stop();
    }
    if (timerAt > this.now) {
      this.steps++;
      fire((limitAt <= this.now ? this.#limits : this.#advances).peek()!);
    } else {
      while (this.#timers.peek()?.deadline === timerAt) fire(this.#timers.peek()!);
    }
    return true;
  }

  #releaseHolds(): boolean {
    const { holdTimeout } = this.#settings;
    const settled = this.holds.takeSettled();
    settled.forEach((hold, index) => {
      this.enqueue({ id: deriveId(this.stepId, 3 + index), run: () => Number(hold.cancel()) });
    });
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
    } else if (this.failure === undefined && (this.isExplored || untilTimer < Infinity)) {
      const steps = this.steps;
      const error = (): Error =>
        this.isExplored ? stuckError(stallTimeout) : notAdvancedError(stallTimeout, untilTimer);
      this.#watchdog.watch(steps, this.#options.stallWait ?? stallTimeout, () => {
        if (steps === this.steps && this.#nextTurn === undefined && !this.#isRunning) this.#fail(error());
      });
    } else this.#watchdog.stop();
    return false;
  }

  #fail(error: Error): void {
    this.wake();
    if (this.failure === undefined) this.#options.onFailure(this.failure = error);
  }
}
