// The assertions that call a function again and again.
import { errorMessage } from "../../actor/errors.ts";
import { formatDuration, toMillis } from "../../conf/duration.ts";
import { type Call, expect, type Expectation, type ExpectationHost, retrying } from "./expectation.ts";
import { maximum } from "./limits.ts";
import { checkFunction } from "./message_types.ts";
import type { PollOptions } from "./options.ts";
import { countOf, indent } from "../diagnostics/show.ts";
import { overdue } from "./within.ts";

const DEFAULT_INTERVAL = 20;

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
      this.expectation.after(this.#interval, resolve);
    });
    this.count++;
    return true;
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
      const made: Expectation[] = [];
      try {
        return await retrying.run(made, assertion);
      } catch (cause) {
        // A failed Promise.all leaves its other expectations waiting. They must not take the next attempt's messages.
        for (const leftover of made) if (leftover.isAwaited) leftover.end("abandoned");
        if (await attempts.pause()) continue;
        const progress = `the assertion still failed after ${countOf(attempts.count, "attempt")}`;
        throw attempts.expectation.timeout(progress, { cause, details: [indent(errorMessage(cause))] });
      }
    }
  });
}

export function assertThroughout(host: ExpectationHost, call: PollCall, assertion: () => unknown): Promise<void> {
  return poll(host, { ...call, kind: "window" }, assertion, async (attempts) => {
    const { time } = host;
    const start = time.now();
    const elapsed = (): string => formatDuration(Math.round(time.now() - start));
    do {
      try {
        await assertion();
      } catch (cause) {
        const details = [indent(errorMessage(cause))];
        throw attempts.expectation.failure(`the assertion failed after ${elapsed()}`, { cause, details });
      }
    } while (await attempts.pause());
  });
}
