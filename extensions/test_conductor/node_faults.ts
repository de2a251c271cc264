import type { ActorSystem } from "../../actor/actor_system.ts";
import { Address } from "../../actor/addressing/address.ts";
import { remotingOf } from "../../actor/remote/handle.ts";
import { gateRegistry } from "../cluster/registry_gate.ts";
import type { LinkCommand } from "./protocol.ts";

/** Makes the change that the controller asked of the node `role`. */
export function applyFault(system: ActorSystem, role: string, fault: LinkCommand): void {
  const faults = remotingOf(system)?.faults;
  if (faults === undefined) {
    throw new Error(
      `Cannot ${fault.op} on ${role}: it has no test transport; give the spec testTransport: true, ` +
        "or turn remoting on with remote.test-transport = on",
    );
  }
  // A registry on a server is out of the test transport's reach, so it counts as being with the oldest member.
  gateRegistry(system, (oldestMember) => !faults.isBlackholed(oldestMember));
  const peer = Address.parse(fault.peer);
  if (fault.op === "throttle") faults.throttle(peer, fault.megabitsPerSecond);
  else if ("direction" in fault) faults[fault.op](peer, fault.direction);
  else faults[fault.op](peer);
}
