import { toMillis } from "../../conf/duration.ts";
import type { Duration } from "../../conf/mod.ts";
import { Actor } from "../actor.ts";
import { coreOf } from "../actor_system.ts";
import { errorMessage } from "../errors.ts";
import { unknownOptions, withProblem } from "../events/strictness.ts";
import type { Props } from "../props.ts";
import { outsideTrace } from "../scheduling/ticks.ts";
import { checkPositiveDuration } from "./tuning.ts";
import { isInstance } from "../util/is_instance.ts";

/** When a job runs. Give `interval`, a first time, or both. */
export interface RecurringJobOptions {
  /** The time from one run's start to the next. Without it the job runs once, and its actor then stops. */
  interval?: Duration;
  /** The wait for the first run. The default is `interval`. */
  initialDelay?: Duration;
  /** The time of the first run, in place of `initialDelay`. If it is past, runs start at the next `at + n × interval`. */
  at?: Date;
  /** Called with the error of each run that fails, which is also logged. */
  onError?: (error: unknown) => unknown;
}

/** What one run of a job is given. */
export interface JobRun {
  /** Counts the runs, from 1. */
  readonly number: number;
  /** When it was due, on the system's clock. */
  readonly scheduledAt: Date;
  /** Aborted when the job's actor is stopped, which then waits for the run to end. */
  readonly signal: AbortSignal;
}

interface Job {
  readonly run: (run: JobRun) => unknown;
  readonly onError: RecurringJobOptions["onError"];
  readonly interval: number | undefined;
  firstDue(now: number): number;
}

const DUE = Object.freeze({ type: "job-due" });

/** The first of `origin`, `origin + interval` and so on that is not before `now`. */
function nextStep(origin: number, interval: number, now: number): number {
  return origin >= now ? origin : origin + Math.ceil((now - origin) / interval) * interval;
}

/** The handler does not await a run, so that the actor can be stopped during one and abort its signal. */
class JobActor extends Actor {
  readonly #job: Job;
  readonly #stopping = new AbortController();
  #due = 0;
  #runs = 0;
  #running: Promise<void> | undefined;

  constructor(job: Job) {
    super();
    this.#job = job;
    this.#runAt(job.firstDue(this.context.system.scheduler.now()));
  }

  receive(message: unknown): void {
    const core = coreOf(this.context.system);
    if (message !== DUE) return this.unhandled(message);
    if (!core.isDraining) core.trackWork(this.#running = this.#run());
  }

  override postStop(): Promise<void> | undefined {
    this.#stopping.abort();
    return this.#running;
  }

  #runAt(due: number): void {
    this.#due = due;
    const { timers, system: { monitoring, scheduler } } = this.context;
    outsideTrace(monitoring, () => timers.startSingleTimer(DUE, DUE, Math.max(0, due - scheduler.now())));
  }

  async #run(): Promise<void> {
    const { run, interval } = this.#job, { signal } = this.#stopping;
    try {
      await run({ number: ++this.#runs, scheduledAt: new Date(this.#due), signal });
    } catch (error) {
      const isInterruption = coreOf(this.context.system).isInterruption(error) ||
        (signal.aborted && isInstance(error, Error) && error.name === "AbortError");
      if (!isInterruption) await this.#report(error);
    }
    if (signal.aborted) return;
    if (interval === undefined) this.context.stop();
    else this.#runAt(nextStep(this.#due + interval, interval, this.context.system.scheduler.now()));
  }

  async #report(error: unknown): Promise<void> {
    const core = coreOf(this.context.system);
    core.onCallbackError?.(`A run of the job ${this.self.path} failed`, error, true);
    this.log.error(`Run ${this.#runs} failed: ${errorMessage(error)}`, error);
    try {
      await this.#job.onError?.(error);
    } catch (handlerError) {
      core.onCallbackError?.(`onError of the job ${this.self.path} failed`, handlerError, false);
      this.log.error(`onError failed: ${errorMessage(handlerError)}`, handlerError);
    }
  }
}

/**
 * The recipe for an actor that calls `run`, which may be async, on a schedule. Runs never overlap: a step that falls
 * due during one is skipped. A run that fails is logged, and the next still comes. Stopping the actor ends the job.
 */
export function recurringJob(run: (run: JobRun) => unknown, options: RecurringJobOptions): Props {
  if (typeof run !== "function") throw new TypeError(`Cannot run this ${typeof run} as a job: pass a function`);
  const problem = unknownOptions(options, ["interval", "initialDelay", "at", "onError"], "recurringJob");
  const job = readJob(run, options, problem);
  return withProblem(() => new JobActor(job), problem);
}

function readJob(run: Job["run"], options: RecurringJobOptions, problem: string | undefined): Job {
  const { at, initialDelay, interval: every, onError } = options ?? {};
  const interval = every === undefined ? undefined : checkPositiveDuration(every, "interval");
  if (interval === Infinity) throw new RangeError("Cannot repeat a job at an interval of Infinity: leave it out");
  if (at === undefined) {
    const delay = initialDelay === undefined ? interval : toMillis(initialDelay, "initialDelay");
    if (delay === undefined) {
      const hint = problem === undefined ? "" : `. ${problem}`;
      throw new TypeError(`Cannot schedule a job without an interval, an initialDelay or an at${hint}`);
    }
    return { run, onError, interval, firstDue: (now) => now + delay };
  }
  if (initialDelay !== undefined) throw new TypeError("Cannot schedule a job with both at and initialDelay: give one");
  const time = typeof at?.getTime === "function" ? at.getTime() : NaN;
  if (Number.isNaN(time)) throw new TypeError(`Cannot schedule a job at this ${typeof at}: at must be a valid Date`);
  const firstDue = (now: number): number => interval === undefined ? time : nextStep(time, interval, now);
  return { run, onError, interval, firstDue };
}
