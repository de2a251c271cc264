import process from "node:process";
import { type ActorSystem, coreOf } from "../../actor/actor_system.ts";
import { defineExtension, type ExtensionId } from "../../actor/extension.ts";
import { RealClock } from "../../actor/runtime/real_clock.ts";
import { remotingOf } from "../../actor/remote/handle.ts";
import { TcpTransport } from "../../actor/remote/transport/tcp.ts";
import type { Conductor } from "./conductor.ts";
import { NodeConductor } from "./node_conductor.ts";
import type { Dismissal } from "./protocol.ts";

const lent = new WeakMap<ActorSystem, Conductor>();

/** Gives `system` a conductor that outlives it, in place of one of its own. */
export function lendConductor(system: ActorSystem, conductor: Conductor): void {
  lent.set(system, conductor);
}

/** It waits for other processes, so it keeps real time whatever the system's clock does. */
function ownConductor(system: ActorSystem): Conductor & AsyncDisposable {
  const dismiss = (order: Dismissal): void => {
    if (order.op === "exit") process.exit(order.code);
    if (order.abort) remotingOf(system)?.kill();
    void coreOf(system).terminate();
  };
  const clock = new RealClock();
  const conductor = new NodeConductor(system, { clock, transport: new TcpTransport(), dismiss });
  return Object.assign(conductor, { [Symbol.asyncDispose]: () => conductor.close().finally(() => clock.close()) });
}

/** Coordinates the systems of one test with barriers, and breaks the network between them. */
export const TestConductor: ExtensionId<Conductor> = defineExtension(
  "TestConductor",
  (system) => lent.get(system) ?? ownConductor(system),
);
