import type { ActorSystem } from "../../actor/actor_system.ts";
import type { Address } from "../../actor/addressing/address.ts";
import type { Registry } from "./registry.ts";

/** Says whether a node may use the registry now. */
export type RegistryGate = (oldestMember: Address) => boolean;

const gates = new WeakMap<ActorSystem, RegistryGate>();

/**
 * Lets a higher layer cut `system` off from a registry that runs outside the nodes. The gate is given the oldest
 * member's address, which is where the registry would be if the first node kept it.
 */
export function gateRegistry(system: ActorSystem, isOpen: RegistryGate): void {
  gates.set(system, isOpen);
}

/** Wraps `registry` so that its calls fail, and its announcements are dropped, while the system's gate is closed. */
export function behindGate(system: ActorSystem, registry: Registry, oldestMember: () => Address | undefined): Registry {
  const isOpen = (): boolean => {
    const oldest = oldestMember();
    return oldest === undefined || (gates.get(system)?.(oldest) ?? true);
  };
  const guard = <A extends unknown[], R>(call: (...args: A) => Promise<R>) => (...args: A): Promise<R> =>
    isOpen() ? call.apply(registry, args) : Promise.reject(new Error("this node is cut off from it"));
  return {
    description: registry.description,
    readList: guard(registry.readList),
    writeList: guard(registry.writeList),
    renewLease: guard(registry.renewLease),
    readLease: guard(registry.readLease),
    releaseLease: guard(registry.releaseLease),
    watchList: (listener) => registry.watchList((list) => isOpen() ? listener(list) : undefined),
    close: () => registry.close(),
  };
}
