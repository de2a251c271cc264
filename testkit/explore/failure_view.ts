// What is shown of a failed run, and when two runs fail in the same way.
import { isOverBudget, SimulationError } from "../simulation/simulation_errors.ts";
import { causalPast } from "../trace/causal_past.ts";
import type { TraceEvent } from "../trace/trace.ts";
import { foldRepeats, oneTurn, shapeOf, traceLines } from "../trace/trace_text.ts";
import type { FailedRun } from "./single_run.ts";

/** Two failures are the same if their first lines are, numbers aside, and they were thrown at the same place. */
export function signatureOf({ simulation, failure: { cause } }: FailedRun): string {
  const place = /^\s+at .*:\d+:\d+\)?$/m.exec(String((cause as Error | undefined)?.stack))?.[0];
  return `${shapeOf(simulation.trace!.failure!.text)}\n${place?.replace(/^.*[\s(]/, "")}`;
}

/** Whether the run failed because something did not happen. Such a failure has no causal past to speak of. */
export function isAbsence({ simulation, failure }: FailedRun): boolean {
  return failure.cause instanceof SimulationError || /timed out|no reply in/.test(simulation.trace!.failure!.text);
}

/** The failure's causal past, or all that happened if the run has no focus or nothing led to its failure. */
export function shownEvents(run: FailedRun, focus = run.schedule.focus): TraceEvent[] {
  const { events, failure } = run.simulation.trace!;
  if (focus === undefined || isAbsence(run)) return events;
  const past = causalPast(events, failure!, focus);
  return past.some(({ kind }) => kind === "message" || kind === "call" || kind === "timer") ? past : events;
}

/** How many lines of a trace an error's message shows. */
export const LINES_OF_TRACE = 40;

export function shownLines(run: FailedRun): string[] {
  const lines = traceLines(shownEvents(run));
  if (run.schedule.focus === undefined) return lines;
  if (lines.length <= LINES_OF_TRACE) return foldRepeats(lines, "exact");
  return isOverBudget(run.failure.cause) ? oneTurn(lines) : foldRepeats(lines, "loose");
}
