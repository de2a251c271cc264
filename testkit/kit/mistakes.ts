import { errorMessage } from "../../actor/errors.ts";
import { indent, section } from "../diagnostics/show.ts";
import type { CallSite } from "../expectation/call_site.ts";
import { type Expectation, paragraphs } from "../expectation/expectation.ts";
import type { Harness } from "./harness.ts";

/**
 * What closing the kit would fail with, for a kit that will not be closed. While the test has not finished, it may
 * still await an expectation, so only those that have failed count.
 */
export function findMistake(harness: Harness, { hasFinished }: { hasFinished: boolean }): Error | undefined {
  const forgotten = findForgotten(
    harness,
    ({ state, isAwaited, call }) => isAwaited ? hasFinished && call.kind !== "gate" : hasFinished || state === "failed",
    "the test ended",
  );
  if (forgotten !== undefined) return forgotten.site.toNewFailure(forgotten.text);
  const crash = harness.crashes.findUnexpected();
  return harness.strayFailure ?? crash;
}

/** Describes the expectations that nobody awaited, among those that `counts` accepts. `ending` says what ended. */
export function findForgotten(
  { outstanding }: Harness,
  counts: (expectation: Expectation) => boolean,
  ending: string,
): { site: CallSite; text: string } | undefined {
  const [first, ...others] = [...outstanding].filter((it) => !(it.isAwaited && it.isOvertaken) && counts(it));
  if (first === undefined) return undefined;
  const line = (expectation: Expectation): string => describe(expectation, ending);
  return { site: first.site, text: paragraphs(`A forgotten await: ${line(first)}`, section("Also", others, line)) };
}

function describe({ title, site, state, error, isAwaited }: Expectation, ending: string): string {
  const what = `${title} at ${site.location}`;
  if (state === "failed") return `${what} was never awaited, and had failed:\n${indent(errorMessage(error))}`;
  if (state === "met") return `${what} was never awaited. It was met this time, but the test did not wait for that.`;
  const advice = isAwaited ? "Await the function or the promise that waits for it." : "Put await before it.";
  return `${what} was still pending when ${ending}. ${advice}`;
}
