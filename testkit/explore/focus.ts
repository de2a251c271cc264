import { causalPast, keyOf } from "../trace/causal_past.ts";
import { isAbsence, signatureOf } from "./failure_view.ts";
import { type FailedRun, hasFailed } from "./single_run.ts";
import type { Trials } from "./trials.ts";

/** Enough of a failure's message to hold the values that an assertion compared. */
const LINES_COMPARED = 6;

/**
 * Actors can also affect each other without a message, as through a variable that they share with the test. So an actor
 * outside the failure's causal past is hidden only if the run fails in just the same way without it. Returns one step of
 * each actor that has to be shown.
 */
export async function findFocus(trials: Trials, run: FailedRun): Promise<number[]> {
  if (isAbsence(run)) return [];
  const skipped = new Set<number>(), needed: number[] = [];
  const sortOut = async (steps: number[]): Promise<void> => {
    if (steps.length === 0) return;
    const result = await trials.run(run.schedule, { skipped: new Set([...skipped, ...steps]) });
    if (hasFailed(result) && gistOf(result) === gistOf(run)) steps.forEach((step) => skipped.add(step));
    else if (steps.length === 1) needed.push(steps[0]);
    else {
      await sortOut(steps.slice(0, steps.length >> 1));
      await sortOut(steps.slice(steps.length >> 1));
    }
  };
  await sortOut(firstHiddenSteps(run));
  return needed;
}

/** For each actor, the first step in which it handled a message that the causal past leaves out. */
function firstHiddenSteps(run: FailedRun): number[] {
  const { events, failure } = run.simulation.trace!;
  const shown = new Set(causalPast(events, failure!, []).map(({ step }) => step)), steps = new Map<string, number>();
  for (const { step, to } of events) {
    if (step !== undefined && !shown.has(step) && !steps.has(keyOf(to!))) steps.set(keyOf(to!), step);
  }
  return [...steps.values()];
}

function gistOf(run: FailedRun): string {
  return signatureOf(run) + run.failure.message.split("\n", LINES_COMPARED).join().replace(/\$\w+/g, "$");
}
