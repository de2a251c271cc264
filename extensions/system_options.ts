import type { LogEvent } from "../actor/events/logger.ts";
import type { ExtensionId, ExtensionOverride } from "../actor/extension.ts";
import type { Strictness } from "../actor/events/strictness.ts";
import { nearest } from "../conf/internal.ts";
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
  /** Replaces extensions in this system: `[Payments.override(() => fake)]`. The real factories never run. */
  overrides?: readonly ExtensionOverride[];
  /** Takes each log event that passes `loglevel`, in place of standard error. */
  logSink?: (event: LogEvent) => unknown;
}

/** The names in `ActorSystemOptions`. */
export const SYSTEM_OPTIONS: readonly (keyof ActorSystemOptions)[] = [
  "config",
  "configFile",
  "libraries",
  "formats",
  "ambient",
  "overrides",
  "logSink",
];

const LIBRARY_KEYS = ["reference", "extensions"];

/** Reports unknown options of `ActorSystem.create`. */
export function checkSystemOptions(strict: Strictness, options: ActorSystemOptions): void {
  strict.checkOptions(options, SYSTEM_OPTIONS, "ActorSystem.create");
  options.libraries?.forEach((library, index) => {
    // A library may be a module that has other exports too, so only near misses are reported.
    const nearMisses = Object.entries(library).filter(([key]) => nearest(key, LIBRARY_KEYS, 1) !== undefined);
    strict.checkOptions(Object.fromEntries(nearMisses), LIBRARY_KEYS, `libraries[${index}]`);
  });
}
