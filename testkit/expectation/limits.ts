import { AsyncLocalStorage } from "node:async_hooks";
import { formatDuration, toMillis } from "../../conf/duration.ts";
import type { Duration } from "../../conf/mod.ts";
import type { TestTime } from "../simulation/test_time.ts";

/** The `test` section, checked. Times are in milliseconds and not yet scaled. */
export interface TestSettings {
  readonly timefactor: number;
  readonly captureLogs: boolean;
  readonly "single-expect-default": number;
  readonly "expect-no-message-default": number;
  readonly "default-timeout": number;
  readonly "filter-leeway": number;
}

/** The keys that hold a default wait. */
type DefaultWait = Exclude<keyof TestSettings, "timefactor" | "captureLogs">;

/** How long something waits, and where that figure comes from. */
export interface Limit {
  readonly millis: number;
  /** Such as `6s (test.single-expect-default 3s × timefactor 2)`. */
  describe(): string;
}

/** One `within` block. */
export interface Block {
  readonly outer: Block | undefined;
  readonly time: TestTime;
  readonly deadline: number;
  /** How many milliseconds injected faults have added to the deadline so far. */
  allowance(): number;
  readonly limit: Limit;
  isOpen: boolean;
  /** Whether the block's latest expectation was one that passes by waiting out its limit, such as `expectNoMsg`. */
  endsWithWindow: boolean;
  /** When the first such expectation began. */
  firstWindowAt?: number;
}

export const blocks: AsyncLocalStorage<Block> = new AsyncLocalStorage();

/** The innermost `within` block around the caller that is still running. A finished block sets no deadline. */
export function currentBlock(): Block | undefined {
  let block = blocks.getStore();
  while (block !== undefined && !block.isOpen) block = block.outer;
  return block;
}

/** The time that is left of the enclosing block. It already includes the timefactor. */
export function restOfBlock(): Limit | undefined {
  const block = currentBlock();
  if (block === undefined) return undefined;
  const millis = Math.max(0, block.deadline + block.allowance() - block.time.now());
  return {
    millis,
    describe: () => `${formatDuration(Math.round(millis))}, the rest of within ${block.limit.describe()}`,
  };
}

export function scaled({ timefactor }: TestSettings, duration: Duration, source = "max"): Limit {
  const given = toMillis(duration, source);
  const millis = given * timefactor;
  return {
    millis,
    describe: () => `${formatDuration(millis)} (${source} ${formatDuration(given)} × timefactor ${timefactor})`,
  };
}

export function unscaled({ timefactor }: TestSettings, duration: Duration, what: string): Limit {
  const millis = toMillis(duration, what);
  return { millis, describe: () => `${formatDuration(millis)} (as given; timefactor ${timefactor} does not apply)` };
}

export function configured(settings: TestSettings, key: DefaultWait): Limit {
  return scaled(settings, settings[key], `test.${key}`);
}

/** The given maximum, or else the rest of the enclosing block, or else the configured default. */
export function maximum(settings: TestSettings, max: Duration | undefined, key: DefaultWait): Limit {
  return max !== undefined ? scaled(settings, max) : restOfBlock() ?? configured(settings, key);
}

/** Like `maximum`, for a check of silence. If the enclosing block has no time left, it still listens for the default. */
export function listeningTime(settings: TestSettings, max: Duration | undefined, key: DefaultWait): Limit {
  const limit = maximum(settings, max, key);
  return max === undefined && limit.millis < 1 ? configured(settings, key) : limit;
}
