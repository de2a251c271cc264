import type { ActorSystem } from "../../actor/actor_system.ts";
import { Address } from "../../actor/addressing/address.ts";
import { remotingOf } from "../../actor/remote/handle.ts";
import { gateRegistry } from "../cluster/registry_gate.ts";
import type { LinkCommand } from "./protocol.ts";

const registryCuts = new WeakMap<ActorSystem, Set<object>>();

/** A registry on a server is out of the test transport's reach, so it counts as being with the oldest member. */
function gate(system: ActorSystem): void {
  const faults = remotingOf(system)?.faults;
  gateRegistry(system, (oldestMember) => !faults?.isBlackholed(oldestMember) && !registryCuts.get(system)?.size);
}

/** Cuts `system` off from a cluster registry on a server, until the returned function is called. Cuts may overlap. */
export function cutFromRegistry(system: ActorSystem): () => void {
  const cuts = registryCuts.get(system) ?? new Set(), cut = {};
  registryCuts.set(system, cuts.add(cut));
  gate(system);
  return () => void cuts.delete(cut);
}

/** Makes the change that the controller asked of the node `role`. */
export function applyFault(system: ActorSystem, role: string, fault: LinkCommand): void {
  const faults = remotingOf(system)?.faults;
  if (faults === undefined) {
    throw new Error(
      `Cannot ${fault.op} on ${role}: it has no test transport; give the spec testTransport: true, ` +
        "or turn remoting on with remote.test-transport = on",
    );
  }
  gate(system);
  const peer = Address.parse(fault.peer);
  if (fault.op === "throttle") faults.throttle(peer, fault.megabitsPerSecond);
  else if ("direction" in fault) faults[fault.op](peer, fault.direction);
  else faults[fault.op](peer);
}
