import { errorMessage } from "../actor/errors.ts";
import { CallSite } from "./call_site.ts";
import type { Expectation } from "./expectation.ts";
import type { Harness } from "./harness.ts";
import { indent, section } from "./show.ts";

/** Ends the expectations, terminates the system and reports what the test left wrong. Only the first call reports. */
export function close(harness: Harness, verify: boolean): Promise<void> {
  if (harness.closing !== undefined) return harness.closing;
  const outcome = closeOnce(harness, verify, new CallSite(close));
  harness.closing = outcome.catch(() => {});
  return outcome;
}

async function closeOnce(harness: Harness, verify: boolean, site: CallSite): Promise<void> {
  const forgotten = forgottenAwaits(harness) ?? harness.strayFailure;
  for (const expectation of harness.outstanding) expectation.end("abandoned");
  harness.outstanding.clear();
  if (forgotten !== undefined) harness.time.onFailure?.(forgotten);
  harness.time.onClosing?.();
  try {
    await harness.core.terminate();
  } catch (cause) {
    if (verify && forgotten === undefined) {
      const text = [`The system did not stop cleanly: ${errorMessage(cause)}`, ...harness.background()];
      throw site.toFailure(text.filter(Boolean).join("\n\n"), { cause });
    }
  }
  if (forgotten !== undefined) throw forgotten;
}

function forgottenAwaits({ outstanding }: Harness): Error | undefined {
  const [first, ...others] = [...outstanding].filter(({ isAwaited, isOvertaken }) => !(isAwaited && isOvertaken));
  if (first === undefined) return undefined;
  const text = [`A forgotten await: ${describe(first)}`, section("Also", others, describe)].filter(Boolean);
  return first.site.toFailure(text.join("\n\n"));
}

function describe({ title, site, state, error, isAwaited }: Expectation): string {
  const what = `${title} at ${site.location}`;
  if (state === "failed") return `${what} was never awaited, and had failed:\n${indent(errorMessage(error))}`;
  if (state === "met") return `${what} was never awaited. It was met this time, but the test did not wait for that.`;
  const advice = isAwaited ? "Await the function or the promise that waits for it." : "Put await before it.";
  return `${what} was still pending when the kit closed. ${advice}`;
}
