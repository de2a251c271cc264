import { type ActorSystem, coreOf } from "../actor/actor_system.ts";
import { errorMessage } from "../actor/errors.ts";
import type { ExtensionId } from "../actor/extension.ts";
import { maskSecrets, stringListEntries } from "../conf/internal.ts";
import type { ConfigOrigin } from "../conf/mod.ts";
import type { ExtensionFinder } from "./extension_entry.ts";
import { Settings } from "./settings.ts";

/** An extension that was started because config lists it. */
export interface ListedExtension {
  /** The extension's own name. */
  readonly name: string;
  /** The entry as it was written. */
  readonly entry: string;
  /** The list that it is in. */
  readonly list: "library-extensions" | "extensions";
  /** Where the entry was written. */
  readonly origin: ConfigOrigin;
}

const LISTS = ["library-extensions", "extensions"] as const;
const listedBySystem = new WeakMap<ActorSystem, ListedExtension[]>();

/** The extensions that `system` started because its config lists them, in start order. One that is listed twice appears once. */
export function listedExtensions(system: ActorSystem): ListedExtension[] {
  return [...listedBySystem.get(system) ?? []];
}

/** Resolves all entries before starting any, so that a misspelt entry fails before a connection or file is opened. */
export async function loadListedExtensions(system: ActorSystem, finder: ExtensionFinder): Promise<void> {
  const explain = (entry: string, origin: ConfigOrigin) => (cause: unknown): never => {
    const shown = maskSecrets(entry);
    // A module's URL may hold credentials, which the cause would repeat.
    const why = shown === entry ? errorMessage(cause) : maskSecrets(errorMessage(cause));
    throw new Error(
      `Cannot load extension "${shown}", listed at ${origin}: ${why}\n` +
        `Known names: ${finder.knownNames.join(", ")}. Others are listed as "./module.ts#Export".`,
      shown === entry ? { cause } : undefined,
    );
  };
  const found = new Map<ExtensionId, ListedExtension>();
  for (const list of LISTS) {
    for (const { value: entry, origin } of stringListEntries(system.config, list)) {
      const id = await coreOf(system).clock.hold(finder.find(entry, origin)).catch(explain(entry, origin));
      if (!found.has(id)) found.set(id, { name: id.name, entry, list, origin });
    }
  }
  // Required keys are checked whether or not Settings is listed, and before anything is started.
  if (!found.has(Settings) && system.config.getStringList("settings.required").length > 0) Settings.get(system);
  for (const [id, { entry, origin }] of found) await id.ready(system).catch(explain(entry, origin));
  listedBySystem.set(system, [...found.values()]);
}
