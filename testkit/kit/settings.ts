import { getPositiveDuration, getPositiveNumber } from "../../conf/internal.ts";
import type { Config } from "../../conf/mod.ts";
import type { TestSettings } from "../expectation/limits.ts";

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
