import { errorMessage } from "../../actor/errors.ts";
import { SystemTerminatedError } from "../../actor/mod.ts";
import { busyCells } from "../diagnostics/busy_actors.ts";
import { CallSite, type FailureFields, type Method } from "../expectation/call_site.ts";
import { paragraphs, traceFailure } from "../expectation/expectation.ts";
import type { Harness } from "./harness.ts";
import { findForgotten } from "./mistakes.ts";
import { isError } from "../diagnostics/realms.ts";
import { indent } from "../diagnostics/show.ts";

/** How a kit is being closed. */
export interface Closing {
  /** What the test called. */
  readonly method: Method;
  /** Whether a system that does not stop cleanly is a failure. */
  readonly verify: boolean;
  /** True under `await using`, which keeps the test's own error. In a `finally`, a failed close replaces that error. */
  readonly keepsTestError?: boolean;
}

/** Ends the expectations, terminates the system and reports the test's mistakes. Only the first call reports. */
export function close(harness: Harness, closing: Closing): Promise<void> {
  if (harness.closing !== undefined) return harness.closing;
  const outcome = closeOnce(harness, closing, new CallSite(closing.method));
  harness.closing = outcome.then(() => harness.onClosed(true), () => harness.onClosed(false));
  return outcome.then(); // a new promise, so that an unawaited failure is an unhandled rejection
}

async function closeOnce(harness: Harness, { verify, keepsTestError }: Closing, site: CallSite): Promise<void> {
  releaseActorsAtGates(harness);
  const earlier = keepsTestError ? undefined : harness.lastFailure;
  const reminder = earlier === undefined ? "" : `Before the close, this had failed:\n${indent(stackOf(earlier))}`;
  const report = (at: CallSite, text: string, fields?: FailureFields): Error =>
    at.toFailure(traceFailure(harness, paragraphs(text, reminder)), fields);
  harness.invariants.stop();
  const forgotten = findForgotten(harness, () => true, "the kit closed");
  const failure = forgotten && report(forgotten.site, paragraphs(forgotten.text, also(harness.strayFailure)));
  // They are not rejected, as that would cause an unhandled rejection in the code that forgot them.
  for (const expectation of harness.outstanding) expectation.end("abandoned");
  harness.outstanding.clear();
  const terminate = (): Promise<void> =>
    harness.core.terminate().catch((cause) => {
      if (verify) throw report(site, `The system did not stop cleanly: ${errorMessage(cause)}`, { cause });
    });
  try {
    await harness.time.close(terminate);
  } catch (error) {
    throw failure ?? harness.strayFailure ?? error;
  }
  if (failure !== undefined) throw failure;
  // Only now, since a hook, an async handler or an auto-pilot may fail while the system stops.
  const crash = harness.crashes.findUnexpected(), stray = harness.strayFailure ?? crash;
  if (stray !== undefined) throw withReminder(harness, stray, reminder);
  await harness.judgeProperties();
  const unfinished = harness.time.unfinishedWork();
  if (unfinished === undefined) return;
  if (harness.core.strict.isOn) throw report(site, `${unfinished} (test.strict is on)`);
  harness.core.strict.warn(unfinished);
}

function also(failure: Error | undefined): string | undefined {
  return failure && `Also:\n${indent(failure.message)}`;
}

/** Adds to a failure that was made before the close. */
function withReminder(harness: Harness, failure: Error, reminder: string): Error {
  if (harness.time.simulation?.isExplored) return failure;
  const { message, stack } = failure, longer = traceFailure(harness, paragraphs(message, reminder));
  return Object.assign(failure, { message: longer, stack: stack?.replace(message, () => longer) });
}

function stackOf(error: unknown): string {
  return isError(error) ? error.stack ?? error.message : errorMessage(error);
}

/** Releases the actors that wait at a latch or a barrier, so that they can stop. Their waiting is not a mistake. */
function releaseActorsAtGates({ outstanding, core }: Harness): void {
  const gates = [...outstanding].filter(({ call, isAwaited }) => call.kind === "gate" && isAwaited);
  if (gates.length === 0 || busyCells(core.root).length === 0) return;
  for (const gate of gates) {
    gate.isAwaited = false; // so that this failure does not excuse the other pending expectations
    gate.fail(new SystemTerminatedError(`Cannot finish ${gate.title} at ${gate.site.location}: the kit has closed`));
    outstanding.delete(gate);
  }
}
