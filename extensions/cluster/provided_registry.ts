import type { ActorSystem } from "../../actor/actor_system.ts";
import type { Registry } from "./registry.ts";
import type { ClusterSettings } from "./settings.ts";

/** A registry that a higher layer supplies in place of JetStream. */
export interface ProvidedRegistry {
  /** Whether `cluster.registry = auto` means this one, even for a node that joins through an address. */
  isDefault(): boolean;
  open(settings: ClusterSettings): Registry;
}

const provided = new WeakMap<ActorSystem, ProvidedRegistry>();

/** Call it before the system's Cluster extension starts. */
export function provideRegistry(system: ActorSystem, registry: ProvidedRegistry): void {
  provided.set(system, registry);
}

export function providedRegistryOf(system: ActorSystem): ProvidedRegistry | undefined {
  return provided.get(system);
}
