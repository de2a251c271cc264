import type { NatsConnection } from "@nats-io/transport-node";
import type { ActorSystem } from "../../actor_system.ts";

/** The connection of each system whose transport is NATS, for extensions that share it. */
export const natsConnections: WeakMap<ActorSystem, NatsConnection> = new WeakMap();
