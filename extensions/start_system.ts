import type { ActorSystem } from "../actor/actor_system.ts";
import { realRuntime, type Runtime } from "../actor/runtime.ts";
import { SystemCore } from "../actor/system_core.ts";
import type { LoadedConfig } from "../conf/load.ts";
import { loadListedExtensions } from "./listed_extensions.ts";
import type { Library } from "./system_options.ts";

/** What a system is put together from. */
export interface SystemRecipe {
  readonly loaded: LoadedConfig;
  readonly libraries?: readonly Library[];
  readonly createSystem: (core: SystemCore) => ActorSystem;
  /** The real adapters by default. */
  readonly runtime?: Runtime;
  /** Runs before anything is logged, sent or loaded: the place to add taps and to capture logs. */
  readonly prepare?: (core: SystemCore) => void;
}

/** Starts a system and the extensions that its config lists. A failed start leaves nothing running. */
export async function startSystem(name: string, recipe: SystemRecipe): Promise<SystemCore> {
  const { config, warnings } = recipe.loaded;
  const core = new SystemCore(name, config, recipe.runtime ?? realRuntime(config), recipe.createSystem);
  try {
    recipe.prepare?.(core);
    for (const warning of warnings) core.log.warning(warning);
    await loadListedExtensions(core.system, recipe.libraries ?? []);
    return core;
  } catch (error) {
    await core.terminate().catch(() => {}); // already logged, and the start-up error matters more
    throw error;
  }
}
