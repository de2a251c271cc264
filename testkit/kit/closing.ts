import { errorMessage } from "../../actor/errors.ts";
import { SystemTerminatedError } from "../../actor/mod.ts";
import { busyCells } from "../diagnostics/busy_actors.ts";
import { CallSite, type FailureFields, type Method } from "../expectation/call_site.ts";
import { type Expectation, paragraphs, traceFailure } from "../expectation/expectation.ts";
import type { Harness } from "./harness.ts";
import { indent, section } from "../diagnostics/show.ts";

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
  harness.closing = outcome.catch(() => {});
  return outcome.then(); // a new promise, so that an unawaited failure is an unhandled rejection
}

async function closeOnce(harness: Harness, { verify, keepsTestError }: Closing, site: CallSite): Promise<void> {
  releaseActorsAtGates(harness);
  const earlier = keepsTestError ? undefined : harness.lastFailure;
  const report = (at: CallSite, text: string, fields?: FailureFields): Error => {
    const reminder = earlier === undefined ? "" : `Before the close, this had failed:\n${indent(stackOf(earlier))}`;
    return at.toFailure(traceFailure(harness, paragraphs(text, reminder)), fields);
  };
  const [first, ...others] = [...harness.outstanding].filter((it) => !(it.isAwaited && it.isOvertaken));
  const failure = first === undefined
    ? harness.strayFailure
    : report(first.site, paragraphs(`A forgotten await: ${describe(first)}`, section("Also", others, describe)));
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
    throw failure ?? error;
  }
  // An async auto-pilot may have failed while the system stopped.
  if ((failure ?? harness.strayFailure) !== undefined) throw failure ?? harness.strayFailure;
}

function stackOf(error: unknown): string {
  return error instanceof Error ? error.stack ?? error.message : errorMessage(error);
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

function describe({ title, site, state, error, isAwaited }: Expectation): string {
  const what = `${title} at ${site.location}`;
  if (state === "failed") return `${what} was never awaited, and had failed:\n${indent(errorMessage(error))}`;
  if (state === "met") return `${what} was never awaited. It was met this time, but the test did not wait for that.`;
  const advice = isAwaited ? "Await the function or the promise that waits for it." : "Put await before it.";
  return `${what} was still pending when the kit closed. ${advice}`;
}
