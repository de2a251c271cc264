import { ActorSystem as ActorSystemBase } from "../actor/actor_system.ts";
import type { SystemCore } from "../actor/system/system_core.ts";
import { loadConfig } from "../conf/load.ts";
import { terminateOnSignals } from "./signals.ts";
import { startSystem } from "./start_system.ts";
import { type ActorSystemOptions, checkSystemOptions } from "./system_options.ts";

/**
 * A running hierarchy of actors, with its config, clock and extensions.
 *
 * ```ts
 * import { ActorSystem, Behaviors } from "@troupe/troupe";
 *
 * await using system = await ActorSystem.create("app", { ambient: false });
 * const echo = system.actorOf(Behaviors.receive((message: string, sender) => sender.tell(message)));
 * console.log(await echo.ask("hello"));
 * ```
 */
export class ActorSystem extends ActorSystemBase {
  /** Loads the config, and resolves once the extensions that it lists have started. */
  static async create(
    name: string = "default",
    options: ActorSystemOptions = {},
  ): Promise<ActorSystem> {
    if (typeof name !== "string") {
      throw new TypeError('Cannot create a system without a name first: write ActorSystem.create("app", options)');
    }
    const loaded = await loadConfig(options);
    const endsOnSignals = loaded.config.getBoolean("actor.terminate-on-signals");
    const { libraries, overrides, logSink } = options;
    const prepare = (core: SystemCore): void => checkSystemOptions(core.strict, options);
    const core = await startSystem(name, { loaded, libraries, overrides, logSink, createSystem, prepare });
    if (endsOnSignals) terminateOnSignals(core);
    return core.system;
  }
}

/** Wraps a core in the public class. */
export function createSystem(core: SystemCore): ActorSystem {
  return new ActorSystem(core);
}
