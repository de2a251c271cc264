import { connect, type ConnectionOptions, credsAuthenticator, type NatsConnection } from "@nats-io/transport-node";
import { invalidValue, maskSecrets, optionalString } from "../../../conf/internal.ts";
import type { Config } from "../../../conf/mod.ts";
import { errorMessage } from "../../errors.ts";
import type { Logger } from "../../events/logger.ts";
import type { SystemCore } from "../../system/system_core.ts";
import { requireNet } from "../transport/net_permission.ts";
import { readConfiguredFile, readTls } from "../transport/tls_files.ts";
import { guardingSockets } from "./socket_guard.ts";
import { isPlainSubject } from "./subjects.ts";

/** With two pings unanswered the client moves to another server, which must happen within the heartbeat pause. */
const PING_INTERVAL = 2000;
const RECONNECT_WAIT = 250;
const DEFAULT_PORT = 4222;

export function readSubjectPrefix(config: Config): string {
  const prefix = config.getString("remote.nats.subject-prefix");
  if (isPlainSubject(prefix) && prefix.length <= 128) return prefix;
  throw invalidValue(config, "remote.nats.subject-prefix", 'letters, digits, "-" and "_", in parts joined by dots');
}

function readServers(config: Config): string[] {
  const servers = config.getStringList("remote.nats.servers");
  if (servers.length === 0) throw invalidValue(config, "remote.nats.servers", "a list of at least one server");
  if (servers.some((server) => server.includes("@"))) {
    throw new Error(
      `Cannot use credentials in remote.nats.servers, set at ${config.origin("remote.nats.servers")}: ` +
        "put them in remote.nats.user and remote.nats.password, or in remote.nats.token",
    );
  }
  return servers;
}

async function readOptions(config: Config): Promise<ConnectionOptions> {
  const servers = readServers(config);
  const credentials = await readConfiguredFile(config, "remote.nats.credentials-file");
  const tls = await readTls(config, "remote.nats.tls");
  return {
    servers,
    user: optionalString(config, "remote.nats.user"),
    pass: optionalString(config, "remote.nats.password"),
    token: optionalString(config, "remote.nats.token"),
    authenticator: credentials === undefined ? undefined : credsAuthenticator(new TextEncoder().encode(credentials)),
    tls: tls ?? (servers.some((server) => server.startsWith("tls://")) ? {} : undefined),
    inboxPrefix: `${readSubjectPrefix(config)}.inbox`,
    timeout: config.getDuration("remote.connect-timeout"),
  };
}

async function logStatus(client: NatsConnection, log: Logger): Promise<void> {
  for await (const status of client.status()) {
    if (status.type === "disconnect") log.warning(`Lost the NATS server ${status.server}; reconnecting`);
    else if (status.type === "reconnect") log.info(`Reconnected to the NATS server ${status.server}`);
    else if (status.type === "error") log.error(`The NATS server reports: ${status.error.message}`);
  }
}

/** Connects as config says. The first attempt must succeed; after that the client reconnects for ever. */
export async function connectClient({ config, address, log }: SystemCore): Promise<NatsConnection> {
  const options = await readOptions(config);
  let client: NatsConnection;
  try {
    for (const server of [options.servers!].flat()) {
      const { hostname, port } = new URL(`nats://${server.replace(/^\w+:\/\//, "")}`);
      requireNet(hostname.replace(/^\[|\]$/g, ""), Number(port || DEFAULT_PORT));
    }
    client = await guardingSockets(() =>
      connect({
        ...options,
        name: address.system,
        // A node asks on its own subject whether another one has it, and must not hear itself.
        noEcho: true,
        maxReconnectAttempts: -1,
        ignoreAuthErrorAbort: true,
        reconnectTimeWait: RECONNECT_WAIT,
        pingInterval: PING_INTERVAL,
      })
    );
  } catch (cause) {
    const where = maskSecrets([options.servers].flat().join(", "));
    throw new Error(`Cannot connect to NATS at ${where} (remote.nats.servers): ${errorMessage(cause)}`, { cause });
  }
  logStatus(client, log).catch((error) => log.error("Cannot follow the state of the NATS connection", error));
  return client;
}
