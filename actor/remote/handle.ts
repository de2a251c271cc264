import { type ActorSystem, coreOf } from "../actor_system.ts";
import type { Remoting } from "./remoting.ts";

/** The remoting of `system`, or undefined when it is off. */
export function remotingOf(system: ActorSystem): Remoting | undefined {
  return coreOf(system).remoting as Remoting | undefined;
}
