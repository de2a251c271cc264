import { getChoice, getInteger, getPositiveDuration } from "../../conf/internal.ts";
import type { Config } from "../../conf/mod.ts";
import { errorMessage } from "../errors.ts";
import { LOG_THRESHOLDS } from "../events/logger.ts";

/** The config that the system itself reads, checked. Times are in milliseconds. */
export interface SystemSettings {
  readonly logLevel: typeof LOG_THRESHOLDS[number];
  readonly logFormat: "text" | "json";
  /** Set when `log-format` names no format, in which case it is text. */
  readonly logFormatProblem?: string;
  readonly logDeadLetters: number;
  readonly askTimeout: number;
  readonly terminationTimeout: number;
  readonly propagatesContext: boolean;
}

const SWITCHES = new Map([["on", Infinity], ["true", Infinity], ["off", 0], ["false", 0]]);

/** A wrong value does not stop start-up, as an application may have a top-level key of this name for its own use. */
function readLogFormat(config: Config): Pick<SystemSettings, "logFormat" | "logFormatProblem"> {
  try {
    return { logFormat: getChoice(config, "log-format", ["text", "json"]) };
  } catch (error) {
    const remedy = "The log is printed as text; if the key is the application's own, move it into a section";
    return { logFormat: "text", logFormatProblem: `${errorMessage(error)}. ${remedy}` };
  }
}

export function readSystemSettings(config: Config): SystemSettings {
  return {
    logLevel: getChoice(config, "loglevel", LOG_THRESHOLDS),
    ...readLogFormat(config),
    logDeadLetters: SWITCHES.get(config.getString("log-dead-letters")) ??
      getInteger(config, "log-dead-letters", { min: 0, max: Number.MAX_SAFE_INTEGER }),
    askTimeout: getPositiveDuration(config, "actor.ask-timeout"),
    terminationTimeout: getPositiveDuration(config, "actor.termination-timeout"),
    propagatesContext: config.getBoolean("actor.propagate-context"),
  };
}
