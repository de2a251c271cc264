import { Report } from "../trace/report.ts";
import { traceLines } from "../trace/trace_text.ts";
import { ExplorationError } from "./exploration_error.ts";
import { LINES_OF_TRACE, shownEvents, shownLines } from "./failure_view.ts";
import { writeSchedule } from "./schedule.ts";
import type { FailedRun, RunResult } from "./single_run.ts";

/** Where in an exploration a failure was found, and how to say so. */
export interface Finding {
  readonly title: string;
  /** Such as "Run 2 of 500". */
  readonly which: string;
  readonly number: number;
  readonly seed: number;
  readonly hint: string;
  /** Says how a second run of the seed differed. */
  readonly difference?: string;
}

/** The error for `run`, which may be a shrunk form of the run that was found. */
export function explain(run: FailedRun, { title, which, number, seed, hint, difference }: Finding): ExplorationError {
  const { simulation: { settings: { reportDir }, trace, faults: plan }, failure: { cause, message } } = run;
  const faults = plan?.started ?? [], schedule = writeSchedule(run.schedule);
  const story = [
    ...faults.map(({ description }) => description),
    faults.length > 0 ? `the test failed: ${message}` : message,
  ];
  const summary = `${which} failed with seed ${seed}: ${story.join("\nThen ")}`;
  const isShrunk = run.schedule.focus !== undefined && !hint.includes(schedule);
  const replay = isShrunk
    ? `${hint}\nTo run just the trace above, once, use "${schedule}" in place of the seed.`
    : hint;
  const events = shownEvents(run), lines = shownLines(run);
  const written = reportDir &&
    new Report(reportDir, trace!, `${title} seed ${seed}`).write(
      `${summary}\n${replay.replace("the trace above", "this trace")}`,
      new Set(events),
    );
  const text = [
    summary,
    [traceHeading(run, events.length, lines.length), ...lines.slice(-LINES_OF_TRACE)].join("\n"),
    ...difference === undefined ? [] : [difference],
    `${replay}\n${written ?? "Set test.report-dir to get this trace as a sequence diagram."}`,
  ];
  return new ExplorationError(text.join("\n\n"), { seed, run: number, trace: lines, faults, schedule, cause });
}

function traceHeading({ simulation: { trace }, schedule }: FailedRun, events: number, lines: number): string {
  const total = trace!.events.length + trace!.discarded;
  if (lines > LINES_OF_TRACE) {
    return `Trace (the last ${LINES_OF_TRACE} ${schedule.focus ? "lines, " : ""}of ${total} events):`;
  }
  if (trace!.discarded > 0) return `Trace (the end of ${total} events):`;
  return events < total ? `Trace (the ${events} of ${total} events that led to the failure):` : "Trace:";
}

/** Says at which event `again`, a second run of the same seed, differs from `first`. Undefined if it does not. */
export function describeDifference(first: FailedRun, again: RunResult): string | undefined {
  const { events, discarded } = first.simulation.trace!;
  const before = traceLines(events), after = traceLines(again.simulation.trace!.events);
  const at = before.findIndex((line, index) => line !== after[index]);
  if (at < 0) return undefined;
  return [
    `This failure may not replay: a second run of the same seed ${again.failure ? "went differently" : "passed"}. ` +
    `The runs differ at ${discarded > 0 ? "or before " : ""}event ${discarded + at + 1}:`,
    `  first:  ${before[at].trim()}`,
    `  second: ${after[at]?.trim() ?? "(no more events)"}`,
    "The usual causes are Math.random, Date, crypto.randomUUID and setTimeout, real I/O that is not held, and state " +
    "that an earlier run left behind. Use system.random() and system.scheduler, or set test.globals = simulated.",
  ].join("\n");
}
