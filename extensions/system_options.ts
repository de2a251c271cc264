import type { ExtensionId } from "../actor/mod.ts";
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
