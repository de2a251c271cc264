import { getPositiveDuration, getPositiveNumber } from "../../conf/internal.ts";
import type { Config } from "../../conf/mod.ts";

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
export type DefaultWait = Exclude<keyof TestSettings, "timefactor" | "captureLogs">;

export function readTestSettings(config: Config): TestSettings {
  return {
    timefactor: getPositiveNumber(config, "test.timefactor"),
    captureLogs: config.getBoolean("test.capture-logs"),
    "single-expect-default": getPositiveDuration(config, "test.single-expect-default"),
    "expect-no-message-default": getPositiveDuration(config, "test.expect-no-message-default"),
    "default-timeout": getPositiveDuration(config, "test.default-timeout"),
    "filter-leeway": getPositiveDuration(config, "test.filter-leeway"),
  };
}
