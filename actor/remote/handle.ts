import type { NatsConnection } from "@nats-io/transport-node";
import { type ActorSystem, coreOf } from "../actor_system.ts";
import { natsConnections } from "./nats/connections.ts";
import type { Remoting } from "./remoting.ts";

/** The remoting of `system`, or undefined when it is off. */
export function remotingOf(system: ActorSystem): Remoting | undefined {
  return coreOf(system).remoting as Remoting | undefined;
}

/** The system's connection to NATS, if that is its transport. Remoting owns it, and closes it. */
export function natsConnectionOf(system: ActorSystem): NatsConnection | undefined {
  return natsConnections.get(system);
}
