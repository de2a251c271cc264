import { stripVTControlCharacters } from "node:util";
import { isError } from "./realms.ts";

const MOST_CAUSES = 20;
/** Jest's matchers throw a plain error when the value is of the wrong type, as in `expect(undefined).toContain(1)`. */
const JEST_MATCHER_ERROR = /^expect\(.*\n+Matcher error:/;
/** The matchers of vitest and @std/expect do so too, and only the stack shows it. */
const MATCHER_FRAME = /^\s+at .*[/\\](@vitest[/\\]expect[/\\]|expect\/([\d.]+\/)?_(matchers|mock_util)\.ts)/m;

/** Whether `error` is a failed assertion of node:assert, @std/assert, @std/expect, vitest, chai or jest, or wraps one. */
export function isAssertionError(error: unknown): boolean {
  try {
    return errorsIn(error).some(isFromAssertion);
  } catch {
    return false; // a revoked proxy, or a getter that throws
  }
}

/** `error` and the errors that it wraps: its causes, and the members of an AggregateError or a SuppressedError. */
export function errorsIn(error: unknown): Error[] {
  const found = new Set([error].filter(isError));
  for (const one of found) {
    const { errors, error, suppressed } = one as { errors?: unknown; error?: unknown; suppressed?: unknown };
    for (const inner of [one.cause, error, suppressed, ...Array.isArray(errors) ? errors : []]) {
      if (isError(inner) && found.size < MOST_CAUSES) found.add(inner);
    }
  }
  return [...found];
}

function isFromAssertion(error: Error): boolean {
  return error.name === "AssertionError" || (error as { code?: unknown }).code === "ERR_ASSERTION" ||
    "matcherResult" in error || // jest
    "__vitest_error_context__" in error || "diffOptions" in error || // vitest's custom matchers and snapshots
    JEST_MATCHER_ERROR.test(stripVTControlCharacters(String(error.message))) ||
    MATCHER_FRAME.test(String(error.stack).replace(error.message, ""));
}
