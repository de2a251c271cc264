import { formatDuration, toMillis } from "../../conf/duration.ts";
import type { Duration } from "../../conf/mod.ts";
import { type Call, expect, type Expectation, type ExpectationHost } from "./expectation.ts";
import { type Block, blocks, configured, currentBlock, type Limit, restOfBlock, scaled } from "./limits.ts";
import { checkFunction } from "./message_types.ts";
import type { WithinBounds } from "./options.ts";
import { section } from "../diagnostics/show.ts";

/** Clock readings are large floats, so a difference of two can be off by this many milliseconds. */
const ROUNDING = 0.001;

/** Rejects `test.default-timeout` after `limit` has run out. Race it with a user's callback, which may never settle. */
export function overdue(expectation: Expectation, limit: Limit, what: string): Promise<never> {
  const { settings, outstanding } = expectation.host;
  const grace = configured(settings, "default-timeout");
  return new Promise((_, reject) => {
    expectation.after(limit.millis + grace.millis, () => {
      const pending = [...outstanding].filter((other) => other !== expectation && other.state === "pending");
      expectation.overtake();
      const details = [section("Still waiting", pending, ({ title, site }) => `${title} at ${site.location}`)];
      reject(expectation.timeout(`${what} had not finished ${grace.describe()} after its limit`, { details }));
    }, "deadline");
  });
}

/** Runs `body` under a deadline that every expectation inside it inherits. */
export function within<T>(
  host: ExpectationHost,
  call: Call,
  bounds: Duration | WithinBounds,
  body: () => T,
): Promise<Awaited<T>> {
  checkFunction(body, "within");
  const options: WithinBounds = typeof bounds === "object" ? bounds : { max: bounds };
  const least = toMillis(options.min ?? 0, "min");
  const own = scaled(host.settings, options.max);
  if (least > own.millis) {
    throw new RangeError(`Cannot run within: its min, ${formatDuration(least)}, is above its max, ${own.describe()}`);
  }
  const inherited = restOfBlock();
  const limit = inherited !== undefined && inherited.millis < own.millis ? inherited : own;
  return expect(host, { ...call, args: [bounds], options, kind: "block" }, async (expectation) => {
    const { time } = host;
    const start = time.now();
    const deadline = start + limit.millis;
    const allowance = time.faults?.watchAllowance() ?? (() => 0);
    const block: Block = {
      outer: currentBlock(),
      time,
      deadline,
      allowance,
      limit,
      isOpen: true,
      endsWithWindow: false,
    };
    expectation.limit = limit;
    expectation.onEnd(() => block.isOpen = false);
    const result = await Promise.race([blocks.run(block, body), overdue(expectation, limit, "the block")]);
    const elapsed = time.now() - start;
    const took = `the block took ${formatDuration(elapsed)}`;
    if (elapsed + ROUNDING < least) throw expectation.failure(`${took}, less than its min of ${formatDuration(least)}`);
    if (elapsed - allowance() - ROUNDING > limit.millis && !block.endsWithWindow) {
      throw expectation.failure(`${took}, over its max`);
    }
    if ((block.firstWindowAt ?? start) - allowance() - ROUNDING > deadline) {
      expectation.checkStrictly("the block was over its max even before the check of silence that excuses it");
    }
    return result;
  }) as Promise<Awaited<T>>;
}
