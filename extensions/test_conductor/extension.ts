import process from "node:process";
import { type ActorSystem, coreOf } from "../../actor/actor_system.ts";
import { defineExtension, type ExtensionId } from "../../actor/extension.ts";
import { RealClock } from "../../actor/runtime/real_clock.ts";
import { remotingOf } from "../../actor/remote/handle.ts";
import { TcpTransport } from "../../actor/remote/transport/tcp.ts";
import type { Conductor } from "./conductor.ts";
import { NodeConductor } from "./node_conductor.ts";
import type { StopCommand } from "./protocol.ts";

const given = new WeakMap<ActorSystem, Conductor>();

/** Gives `system` a conductor that outlives it, in place of one of its own. */
export function setConductor(system: ActorSystem, conductor: Conductor): void {
  given.set(system, conductor);
}

/** A conductor waits for other processes, so it uses real time even if the system's clock is simulated. */
function ownConductor(system: ActorSystem): Conductor & AsyncDisposable {
  const stop = (command: StopCommand): void => {
    if (command.op === "exit") process.exit(command.code);
    if (command.abort) remotingOf(system)?.kill();
    void coreOf(system).terminate();
  };
  const clock = new RealClock();
  const conductor = new NodeConductor(system, { clock, transport: new TcpTransport(), stop });
  return Object.assign(conductor, { [Symbol.asyncDispose]: () => conductor.close().finally(() => clock.close()) });
}

/** Coordinates the systems of one test with barriers, and breaks the network between them. */
export const TestConductor: ExtensionId<Conductor> = defineExtension(
  "TestConductor",
  (system) => given.get(system) ?? ownConductor(system),
);
