import type { NatsConnection } from "@nats-io/transport-node";
import { maskSecrets } from "../../../conf/internal.ts";
import { errorMessage } from "../../errors.ts";
import type { SystemCore } from "../../system/system_core.ts";
import { PeerLog, peerText } from "../link/peer_log.ts";
import { requireNet } from "../transport/net_permission.ts";
import { readClientOptions } from "./options.ts";
import { connectGuarded } from "./socket_guard.ts";

const DEFAULT_PORT = 4222;

/** A connection that reconnects by itself, and whether it has a server just now. */
export interface NatsClient {
  readonly connection: NatsConnection;
  isConnected: boolean;
}

async function followStatus(client: NatsClient, core: SystemCore): Promise<void> {
  const { log } = core, serverErrors = new PeerLog(core, "error", "errors came from the NATS server");
  for await (const status of client.connection.status()) {
    if (status.type === "disconnect") {
      client.isConnected = false;
      log.warning(`Lost the NATS server ${peerText(status.server)}; reconnecting`);
    } else if (status.type === "reconnect") {
      client.isConnected = true;
      log.info(`Reconnected to the NATS server ${peerText(status.server)}`);
    } else if (status.type === "error") {
      serverErrors.write(`The NATS server reports: ${peerText(status.error.message)}`);
    }
  }
  serverErrors.flush();
  const error = await client.connection.closed();
  if (!error) return;
  log.error("The NATS client has given up, so this node can reach no other: terminating", error);
  void core.terminate();
}

/** Connects as config says. The first attempt must succeed; after that the client reconnects for ever. */
export async function connectClient(core: SystemCore): Promise<NatsClient> {
  const options = await readClientOptions(core.config);
  let client: NatsClient;
  try {
    for (const server of options.servers) {
      const { hostname, port } = new URL(`nats://${server.trim().replace(/^\w+:\/\//, "")}`);
      requireNet(hostname.replace(/^\[|\]$/g, ""), Number(port || DEFAULT_PORT));
    }
    client = { connection: await connectGuarded({ ...options, name: core.address.system }), isConnected: true };
  } catch (cause) {
    const text = `Cannot connect to NATS at ${options.servers.join(", ")} (remote.nats.servers): ${
      errorMessage(cause)
    }`;
    const masked = maskSecrets(text);
    throw new Error(masked, masked === text ? { cause } : undefined);
  }
  followStatus(client, core).catch((error) => core.log.error("Cannot follow the state of the NATS connection", error));
  return client;
}
