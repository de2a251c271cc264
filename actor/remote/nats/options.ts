import type { PeerCertificate } from "node:tls";
import {
  type Authenticator,
  type ConnectionOptions,
  credsAuthenticator,
  nkeyAuthenticator,
  nkeys,
} from "@nats-io/transport-node";
import { isGranted } from "../../../conf/host.ts";
import { invalidValue, maskSecrets, optionalString } from "../../../conf/internal.ts";
import type { Config } from "../../../conf/mod.ts";
import { verifyServer } from "../transport/certificate_chain.ts";
import { followConfiguredFile, readTls, type TlsMaterial } from "../transport/configured_files.ts";
import { isPlainSubject } from "./subjects.ts";

/** With two pings unanswered the client moves to another server, which must happen within the heartbeat pause. */
const PING_INTERVAL = 2000;
const RECONNECT_WAIT = 250, RECONNECT_JITTER = 100;
const SERVER = /^(\w{1,8}:\/\/)?(\[[0-9A-Fa-f:.]+\]|[\w.-]{1,253})(:\d{1,5})?\/?$/;
const utf8 = (text: string): Uint8Array => new TextEncoder().encode(text);

export function readSubjectPrefix(config: Config): string {
  const prefix = config.getString("remote.nats.subject-prefix");
  if (isPlainSubject(prefix) && prefix.length <= 128) return prefix;
  throw invalidValue(config, "remote.nats.subject-prefix", 'letters, digits, "-" and "_", in parts joined by dots');
}

/** A bad entry is not shown, since it may hold a password or a token. */
function readServers(config: Config): string[] {
  const servers = config.getStringList("remote.nats.servers");
  const where = `remote.nats.servers, set at ${config.origin("remote.nats.servers")}`;
  if (servers.length === 0) throw invalidValue(config, "remote.nats.servers", "a list of at least one server");
  if (servers.some((server) => server.includes("@"))) {
    throw new Error(
      `Cannot use credentials in ${where}: put them in remote.nats.user and remote.nats.password, or in remote.nats.token`,
    );
  }
  const bad = servers.findIndex((server) => !SERVER.test(server.trim()) || maskSecrets(server) !== server);
  if (bad >= 0) throw new Error(`Cannot use entry ${bad + 1} of ${where}: write it as nats://host:port`);
  return servers;
}

function readSeed(config: Config): Authenticator | undefined {
  const seed = optionalString(config, "remote.nats.nkey-seed")?.trim();
  if (seed === undefined) return undefined;
  const where = `remote.nats.nkey-seed, set at ${config.origin("remote.nats.nkey-seed")}`;
  if (config.hasPath("remote.nats.credentials-file")) {
    throw new Error(`Cannot use ${where}, together with remote.nats.credentials-file, which holds a seed of its own`);
  }
  try {
    if (nkeys.fromSeed(utf8(seed)).getPublicKey().startsWith("U")) return nkeyAuthenticator(utf8(seed));
  } catch {
    // Reported below, without the library's message.
  }
  throw new Error(`Cannot use ${where}: it must be the seed of a user's nkey, which starts with SU`);
}

async function readAuthenticator(config: Config): Promise<Authenticator | undefined> {
  const fromSeed = readSeed(config);
  const credentials = await followConfiguredFile(config, "remote.nats.credentials-file");
  return credentials === undefined ? fromSeed : (nonce) => credsAuthenticator(utf8(credentials()))(nonce);
}

/** The client's options, as config gives them. Files are read again for each connection, so they can be renewed. */
export async function readClientOptions(config: Config): Promise<ConnectionOptions & { servers: string[] }> {
  const servers = readServers(config);
  const files = await readTls(config, "remote.nats.tls");
  const tls: TlsMaterial | undefined = files ??
    (servers.some((server) => server.startsWith("tls://")) ? {} : undefined);
  const checkServerIdentity = (host: string, peer: PeerCertificate) => verifyServer(host, peer, tls?.ca);
  return {
    servers,
    user: optionalString(config, "remote.nats.user"),
    pass: optionalString(config, "remote.nats.password"),
    token: optionalString(config, "remote.nats.token"),
    authenticator: await readAuthenticator(config),
    tls: tls && Object.assign(tls, { checkServerIdentity }),
    inboxPrefix: `${readSubjectPrefix(config)}.inbox`,
    timeout: config.getDuration("remote.connect-timeout"),
    // The client would connect to the addresses of a name, which a permission for that name does not cover.
    resolve: isGranted({ name: "net" }),
    // A node asks on its own subject whether another one has it, and must not hear itself.
    noEcho: true,
    maxReconnectAttempts: -1,
    ignoreAuthErrorAbort: true,
    reconnectTimeWait: RECONNECT_WAIT,
    reconnectJitter: RECONNECT_JITTER,
    reconnectJitterTLS: RECONNECT_JITTER,
    pingInterval: PING_INTERVAL,
  };
}
