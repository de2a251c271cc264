import { RealClock } from "../../actor/runtime/real_clock.ts";
import { isOverBudget } from "../simulation/simulation_errors.ts";
import type { RunSchedule } from "./schedule.ts";
import { type FailedRun, runOnce, type RunOptions, type RunResult, type Subject } from "./single_run.ts";

/** A long run counts as one run for each so many steps. */
const STEPS_IN_A_RUN = 1500;
const SMALLEST_STEP_BUDGET = 10_000;

/** How long a trial waits, in real milliseconds, when nothing can run. It then counts as `STALL_COST` runs. */
const STALL_WAIT = 25, STALL_COST = 5;

/** `subject`, with a step budget that fits a run like `original`, so that one which never ends is soon given up. */
export function withFewerSteps(subject: Subject, { simulation, failure }: FailedRun): Subject {
  const { settings } = subject, usualSteps = isOverBudget(failure.cause) ? 0 : simulation.world.steps;
  const stepBudget = Math.min(settings.stepBudget, Math.max(SMALLEST_STEP_BUDGET, 5 * usualSteps));
  return { ...subject, settings: { ...settings, stepBudget } };
}

/** The extra runs that one failure may take, within `test.shrink-runs` and `test.shrink-timeout`. */
export class Trials {
  readonly #subject: Subject;
  readonly #clock = new RealClock();
  readonly #deadline: number;
  #left: number;
  /** The part of the budget that the current phase must leave to later ones. */
  #reserved = 0;

  constructor(subject: Subject, original: FailedRun) {
    const { settings } = this.#subject = withFewerSteps(subject, original);
    this.#left = settings.shrinkRuns;
    this.#deadline = this.#clock.now() + settings.shrinkTimeout;
  }

  get hasBudget(): boolean {
    return this.#left > this.#reserved && this.#clock.now() < this.#deadline;
  }

  /** Lets `phase` use that share of what is available. */
  async spend<T>(share: number, phase: () => Promise<T>): Promise<T> {
    const outer = this.#reserved;
    this.#reserved += Math.max(0, this.#left - outer) * (1 - share);
    const result = await phase();
    this.#reserved = outer;
    return result;
  }

  /** Returns undefined when the budget is used up. */
  async run(schedule: RunSchedule, options: RunOptions): Promise<RunResult | undefined> {
    if (!this.hasBudget) return undefined;
    const stallWait = Math.min(STALL_WAIT, this.#subject.settings.stallTimeout);
    const result = await runOnce(this.#subject, schedule, { ...options, stallWait });
    const { steps, failure } = result.simulation.world;
    this.#left -= Math.max(failure === undefined ? 1 : STALL_COST, steps / STEPS_IN_A_RUN);
    return result;
  }
}
