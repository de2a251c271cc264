import { errorMessage } from "../../actor/errors.ts";
import { SystemTerminatedError } from "../../actor/mod.ts";
import { busyCells } from "../diagnostics/busy_actors.ts";
import { CallSite, type FailureFields, type Method } from "../expectation/call_site.ts";
import { announce, type Expectation, paragraphs } from "../expectation/expectation.ts";
import type { Harness } from "./harness.ts";
import { indent, section } from "../diagnostics/show.ts";

/** How a kit is being closed. */
export interface Closing {
  /** What the test called. */
  readonly method: Method;
  /** Whether a system that does not stop cleanly is a failure. */
  readonly verify: boolean;
  /** Whether a failure of the close is reported beside the test's own. After a `finally` it takes its place. */
  readonly keepsTestError?: boolean;
}

/** Ends the expectations, terminates the system and reports what the test left wrong. Only the first call reports. */
export function close(harness: Harness, closing: Closing): Promise<void> {
  if (harness.closing !== undefined) return harness.closing;
  const outcome = closeOnce(harness, closing, new CallSite(closing.method));
  harness.closing = outcome.catch(() => {});
  return outcome.then(); // a promise of its own, so that a failed close which nobody awaits is still noticed
}

async function closeOnce(harness: Harness, { verify, keepsTestError }: Closing, site: CallSite): Promise<void> {
  releaseActorsAtGates(harness);
  const earlier = keepsTestError ? undefined : harness.lastFailure;
  const report = (at: CallSite, text: string, fields?: FailureFields): Error => {
    const reminder = earlier === undefined ? "" : `Before the close, this had failed:\n${indent(stackOf(earlier))}`;
    return at.toFailure(announce(harness, paragraphs(text, reminder)), fields);
  };
  const [first, ...others] = [...harness.outstanding].filter((it) => !(it.isAwaited && it.isOvertaken));
  const failure = first === undefined
    ? harness.strayFailure
    : report(first.site, paragraphs(`A forgotten await: ${describe(first)}`, section("Also", others, describe)));
  // Rejecting one would make an unhandled rejection of whatever forgotten promise depends on it.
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

/** An actor that a latch or a barrier still holds is no mistake of the test's, and has to be let go before it can stop. */
function releaseActorsAtGates({ outstanding, core }: Harness): void {
  const gates = [...outstanding].filter(({ call, isAwaited }) => call.kind === "gate" && isAwaited);
  if (gates.length === 0 || busyCells(core.root).length === 0) return;
  for (const gate of gates) {
    gate.isAwaited = false; // so that it does not count as the failure that overtook the others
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
