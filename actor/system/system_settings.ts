import { getChoice, getInteger, getPositiveDuration } from "../../conf/internal.ts";
import type { Config } from "../../conf/mod.ts";
import { LOG_THRESHOLDS } from "../events/logger.ts";

/** The config that the system itself reads, checked. Times are in milliseconds. */
export interface SystemSettings {
  readonly logLevel: typeof LOG_THRESHOLDS[number];
  readonly logFormat: "text" | "json";
  readonly logDeadLetters: number;
  readonly askTimeout: number;
  readonly terminationTimeout: number;
  readonly propagatesContext: boolean;
}

const SWITCHES = new Map([["on", Infinity], ["true", Infinity], ["off", 0], ["false", 0]]);

export function readSystemSettings(config: Config): SystemSettings {
  return {
    logLevel: getChoice(config, "loglevel", LOG_THRESHOLDS),
    logFormat: getChoice(config, "log-format", ["text", "json"]),
    logDeadLetters: SWITCHES.get(config.getString("log-dead-letters")) ??
      getInteger(config, "log-dead-letters", { min: 0, max: Number.MAX_SAFE_INTEGER }),
    askTimeout: getPositiveDuration(config, "actor.ask-timeout"),
    terminationTimeout: getPositiveDuration(config, "actor.termination-timeout"),
    propagatesContext: config.getBoolean("actor.propagate-context"),
  };
}
