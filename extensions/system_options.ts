import type { LogEvent } from "../actor/events/logger.ts";
import type { ExtensionId, ExtensionOverride } from "../actor/extension.ts";
import type { Config, ConfigOptions } from "../conf/mod.ts";

/** What a package brings to a system. */
export interface Library {
  /** Its defaults, layered above the toolkit's and below the application's. */
  readonly reference?: string | Config | Record<string, unknown>;
  /** Extensions that config may list by name. They are created only when listed or asked for. */
  readonly extensions?: readonly ExtensionId[];
}

/** Options of `ActorSystem.create`. */
export interface ActorSystemOptions extends ConfigOptions {
  /** Packages that bring defaults and extensions. */
  libraries?: readonly Library[];
}

/** Options that replace parts of a system. */
export interface ReplacementOptions {
  /** Replaces extensions in this system: `[Payments.override(() => fake)]`. The real factories never run. */
  overrides?: readonly ExtensionOverride[];
  /** Takes each log event that passes `loglevel`, in place of standard error. */
  logSink?: (event: LogEvent) => unknown;
}

/** The names in `ActorSystemOptions`. */
export const SYSTEM_OPTIONS: readonly string[] = [
  "config",
  "configFile",
  "libraries",
  "formats",
  "ambient",
  "overrides",
  "logSink",
];
