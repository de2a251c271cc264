import { defineExtension, type ExtensionId } from "../actor/extension.ts";
import { stringListEntries } from "../conf/internal.ts";
import { Config } from "../conf/mod.ts";

/** The application's own section of the config. */
export interface ApplicationSettings {
  /** The section as plain values, frozen at every depth. Empty when there is no such section. */
  readonly values: Readonly<Record<string, unknown>>;
  /** The same section, with typed getters. */
  readonly config: Config;
}

function sectionAt(config: Config, path: string): Config {
  return config.hasPath(path) ? config.getConfig(path) : Config.fromObject({}).resolve();
}

/** Freezes plain objects and arrays. Instances of classes are left alone, as they may have state of their own. */
function freezePlain<T>(value: T): T {
  if (typeof value !== "object" || value === null || Object.isFrozen(value)) return value;
  if (!Array.isArray(value) && ![Object.prototype, null].includes(Object.getPrototypeOf(value))) return value;
  Object.values(Object.freeze(value)).forEach(freezePlain);
  return value;
}

/**
 * Defines an extension that reads the config section at `path` once for each system. List it in `extensions` to have a
 * missing or ill-typed value stop start-up.
 */
export function defineSettings<T>(name: string, path: string, read: (section: Config) => T): ExtensionId<Readonly<T>> {
  return defineExtension(name, ({ config }) => {
    try {
      return freezePlain(read(sectionAt(config, path)));
    } catch (cause) {
      if (config.hasPath(path)) throw cause;
      throw new Error(`Cannot read ${name}: the config has no section ${path}`, { cause });
    }
  });
}

/** The section named by `settings.path`. It fails with every key of `settings.required` that is missing there. */
export const Settings: ExtensionId<ApplicationSettings> = defineExtension("Settings", ({ config }) => {
  const path = config.getString("settings.path");
  const section = sectionAt(config, path);
  const missing = stringListEntries(config, "settings.required").filter(({ value }) => !section.hasPath(value));
  if (missing.length > 0) {
    const keys = missing.map(({ value, origin }) => `${path}.${value} (required at ${origin})`);
    throw new Error(`Cannot read the settings: missing ${keys.join(", ")}`);
  }
  return Object.freeze({ values: freezePlain(section.toObject()), config: section });
});
