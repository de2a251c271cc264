import { formatDuration } from "../../conf/duration.ts";

/** The simulation was stopped, because the test would otherwise never have ended. */
export class SimulationError extends Error {
  /** The name of the class. */
  override readonly name: string = "SimulationError";
}

const overBudget = new WeakSet<object>();

/** Whether `error` stopped a simulation that used up its steps. */
export function isOverBudget(error: unknown): boolean {
  return overBudget.has(error as object);
}

const USE_HOLD =
  "If the test or an actor waits for real I/O, pass that promise to kit.clock.hold or system.scheduler.hold";

/** `stepsAtThisInstant` tells a livelock from timers that tick while the test waits for something else. */
export function overBudgetError(budget: number, stepsAtThisInstant: number, elapsed: number): SimulationError {
  const cause = stepsAtThisInstant > budget / 2
    ? "actors keep each other busy without a pause (a livelock), so the clock cannot move"
    : `timers kept firing for ${formatDuration(elapsed)} of simulated time while the test did not end. ${USE_HOLD}`;
  const error = new SimulationError(
    `Cannot finish within ${budget} steps (test.step-budget): ${cause}. Raise the budget if the test is just long`,
  );
  overBudget.add(error);
  return error;
}

export function heldTooLongError(timeout: number): SimulationError {
  return new SimulationError(
    `Cannot move the clock: a promise given to scheduler.hold or kit.clock.hold, or a database query, is still pending after ` +
      `${formatDuration(timeout)} of real time (test.hold-timeout). Held work must not wait for the simulated clock`,
  );
}

export function stuckError(timeout: number): SimulationError {
  return new SimulationError(
    `Cannot finish the run: nothing can run and no timer is set, yet the test still waits after ` +
      `${formatDuration(timeout)} of real time (test.stall-timeout), for a promise that nothing settles. ${USE_HOLD}`,
  );
}

export function notAdvancedError(timeout: number, untilTimer: number): SimulationError {
  return new SimulationError(
    `Cannot finish the test: time is manual, and nothing has run for ${formatDuration(timeout)} of real time ` +
      `(test.stall-timeout) while a timer is due in ${formatDuration(untilTimer)}. To wait for an ask or a sleep, ` +
      `start it, await kit.clock.advance(…), and only then await it. ${USE_HOLD}`,
  );
}
