// The assertions that call a function again and again.
import { errorMessage } from "../../actor/errors.ts";
import { formatDuration, toMillis } from "../../conf/duration.ts";
import { type Call, expect, type Expectation, type ExpectationHost, retrying } from "./expectation.ts";
import { maximum } from "./limits.ts";
import { checkFunction } from "./message_types.ts";
import type { PollOptions } from "./options.ts";
import { countOf, indent, show } from "../diagnostics/show.ts";
import { overdue } from "./within.ts";

const DEFAULT_INTERVAL = 20;
/** `eventually` polls a long wait less often, since each attempt costs a step of the simulation. */
const MOST_ATTEMPTS = 500;
const LONGEST_INTERVAL = 60_000;

interface PollCall extends Call {
  readonly options: PollOptions | undefined;
}

/** Times the attempts of one polling assertion. */
class Attempts {
  readonly expectation: Expectation;
  count = 1;
  readonly #interval: number;
  #isOver = false;
  #endPause: (() => void) | undefined;

  constructor(expectation: Expectation, millis: number, interval: number) {
    this.expectation = expectation;
    this.#interval = interval;
    expectation.after(millis, () => {
      this.#isOver = true;
      this.#endPause?.();
    });
  }

  /** Waits until the next attempt is due. Returns false when time is up. The last attempt is made at the limit. */
  async pause(): Promise<boolean> {
    if (this.#isOver) return false;
    await new Promise<void>((resolve) => {
      this.#endPause = resolve;
      this.expectation.after(this.#interval, resolve, "limit");
    });
    this.count++;
    return true;
  }

  /** The time-out for a function whose last attempt threw `cause`. */
  stillFailing(what: string, cause: unknown): Error {
    const progress = `the ${what} still failed after ${countOf(this.count, "attempt")}`;
    return this.expectation.timeout(progress, { cause, details: [indent(errorMessage(cause))] });
  }
}

function poll<T>(
  host: ExpectationHost,
  call: PollCall,
  check: unknown,
  loop: (attempts: Attempts) => Promise<T>,
): Promise<T> {
  checkFunction(check, call.method.name);
  const limit = maximum(host.settings, call.options?.max, "single-expect-default");
  const interval = toMillis(call.options?.interval ?? DEFAULT_INTERVAL, "interval");
  if (interval === 0) throw new RangeError(`Cannot ${call.method.name} with an interval of 0: time could never pass`);
  return expect(host, call, (expectation) => {
    expectation.limit = limit;
    const attempts = new Attempts(expectation, limit.millis, interval);
    return Promise.race([loop(attempts), overdue(expectation, limit, "the function")]);
  });
}

export function awaitCondition(host: ExpectationHost, call: PollCall, condition: () => unknown): Promise<void> {
  return poll(host, call, condition, async (attempts) => {
    do if (await condition()) return; while (await attempts.pause());
    throw attempts.expectation.timeout(`the condition was still false after ${countOf(attempts.count, "attempt")}`);
  });
}

export function awaitAssertion<T>(host: ExpectationHost, call: PollCall, assertion: () => T): Promise<Awaited<T>> {
  return poll(host, call, assertion, async (attempts): Promise<Awaited<T>> => {
    for (;;) {
      let outcome = await attempt(assertion);
      if ("result" in outcome && outcome.result === false) {
        const problem = "the function returned false. To fail, it should throw; for a condition, use awaitCond";
        if (host.core.strict.isOn) outcome = { cause: new Error(`${problem} (test.strict is on)`) };
        else attempts.expectation.warn(problem);
      }
      if ("result" in outcome) return outcome.result;
      if (!await attempts.pause()) throw attempts.stillFailing("assertion", outcome.cause);
    }
  });
}

export function assertThroughout(host: ExpectationHost, call: PollCall, assertion: () => unknown): Promise<void> {
  return poll(host, { ...call, kind: "window" }, assertion, async (attempts) => {
    const { time } = host;
    const start = time.now();
    const elapsed = (): string => formatDuration(Math.round(time.now() - start));
    do {
      let result: unknown;
      try {
        result = await assertion();
      } catch (cause) {
        const details = [indent(errorMessage(cause))];
        throw attempts.expectation.failure(`the assertion failed after ${elapsed()}`, { cause, details });
      }
      if (result === false) attempts.expectation.checkStrictly("the function returned false. To fail, it should throw");
    } while (await attempts.pause());
  });
}

/** Ends the injected faults, and then waits until `condition` is true. A throw counts as not yet. */
export function awaitEventually(host: ExpectationHost, call: PollCall, condition: () => unknown): Promise<void> {
  const { millis } = maximum(host.settings, call.options?.max, "single-expect-default");
  const interval = call.options?.interval ??
    Math.min(Math.max(DEFAULT_INTERVAL, millis / MOST_ATTEMPTS), LONGEST_INTERVAL);
  return poll(host, { ...call, options: { ...call.options, interval } }, condition, async (attempts) => {
    await host.time.faults?.end();
    for (;;) {
      const outcome = await attempt(condition);
      if ("result" in outcome && outcome.result) return;
      if (await attempts.pause()) continue;
      if ("cause" in outcome) throw attempts.stillFailing("condition", outcome.cause);
      const progress = `the condition still gave ${show(outcome.result)} after ${countOf(attempts.count, "attempt")}`;
      throw attempts.expectation.timeout(outcome.result === undefined ? `${progress}. It must return true` : progress);
    }
  });
}

/** Calls a function whose failure will be retried. */
async function attempt<T>(check: () => T): Promise<{ result: Awaited<T> } | { cause: unknown }> {
  const made: Expectation[] = [];
  try {
    return { result: await retrying.run(made, check) };
  } catch (cause) {
    // A failed Promise.all leaves its other expectations waiting. They must not take the next attempt's messages.
    for (const leftover of made) if (leftover.isAwaited) leftover.end("abandoned");
    return { cause };
  }
}
