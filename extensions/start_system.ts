import type { ActorSystem } from "../actor/actor_system.ts";
import { guardSink } from "../actor/events/log_sink.ts";
import type { Transport } from "../actor/remote/transport/transport.ts";
import { realRuntime, type Runtime } from "../actor/runtime/runtime.ts";
import { SystemCore } from "../actor/system/system_core.ts";
import { getChoice } from "../conf/internal.ts";
import type { LoadedConfig } from "../conf/load.ts";
import type { Config } from "../conf/mod.ts";
import { ExtensionFinder } from "./extension_entry.ts";
import { loadListedExtensions } from "./listed_extensions.ts";
import type { ActorSystemOptions } from "./system_options.ts";

/** What a system is put together from. */
export interface SystemRecipe extends Pick<ActorSystemOptions, "libraries" | "overrides" | "logSink"> {
  readonly loaded: LoadedConfig;
  readonly createSystem: (core: SystemCore) => ActorSystem;
  /** The real adapters by default. */
  readonly runtime?: Runtime;
  /** Runs before anything is logged, sent or loaded: the place to add taps and to capture logs. */
  readonly prepare?: (core: SystemCore) => void;
  /** Turns remoting on over this transport, whatever `remote.transport` says. */
  readonly transport?: (core: SystemCore) => Transport;
}

/** Shared by all systems, so that those which start together resume in the order in which they asked. */
let remoteModule: Promise<typeof import("../actor/remote/start.ts")> | undefined;

/** Loads the codec and the transport only for a system that uses them. */
async function startRemote(core: SystemCore, recipe: SystemRecipe): Promise<void> {
  const { checkSerialization, startRemoting } = await core.clock.hold(
    remoteModule ??= import("../actor/remote/start.ts"),
  );
  if (checksSerialization(core)) checkSerialization(core);
  if (hasRemoting(core, recipe)) await startRemoting(core, recipe.transport?.(core));
}

function checksSerialization(core: SystemCore): boolean {
  return core.config.getBoolean("test.serialize-messages");
}

/** Whether `remote.transport` turns remoting on. Throws for a value that names no transport. */
export function namesTransport(config: Config): boolean {
  // YAML may read a bare off as false.
  return config.getValue("remote.transport") !== false &&
    getChoice(config, "remote.transport", ["off", "tcp", "nats"]) !== "off";
}

function hasRemoting({ config }: SystemCore, recipe: SystemRecipe): boolean {
  return recipe.transport !== undefined || namesTransport(config);
}

/** Starts a system and the extensions that its config lists. A failed start leaves nothing running. */
export async function startSystem(name: string, recipe: SystemRecipe): Promise<SystemCore> {
  const { config, warnings } = recipe.loaded;
  const core = new SystemCore(name, config, recipe.runtime ?? realRuntime(config), recipe.createSystem);
  try {
    const onSinkError = (error: unknown): void => core.onCallbackError?.("The logSink failed", error, false);
    if (recipe.logSink !== undefined) core.logSink = guardSink(recipe.logSink, core.logSink, onSinkError);
    const finder = new ExtensionFinder(recipe.libraries ?? [], recipe.overrides ?? []);
    finder.register(core.extensions);
    recipe.prepare?.(core);
    for (const warning of warnings) core.log.warning(warning);
    core.strict.report(core.settings.logFormatProblem);
    if (hasRemoting(core, recipe) || checksSerialization(core)) await startRemote(core, recipe);
    await loadListedExtensions(core.system, finder);
    return core;
  } catch (error) {
    await core.terminate().catch(() => {}); // already logged, and the start-up error matters more
    throw error;
  }
}
