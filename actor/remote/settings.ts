import { getInteger, getPositiveDuration, invalidValue, maskSecrets, optionalString } from "../../conf/internal.ts";
import type { Config } from "../../conf/mod.ts";
import type { Endpoint } from "./transport/transport.ts";

const SHORTEST_SECRET = 16;
const HOST = /^([A-Za-z0-9._-]{1,253}|([0-9A-Fa-f]{0,4}:){2,8}[0-9A-Fa-f.]{0,15})$/;
const PORTS = { min: 0, max: 65535 };
const KIB = 1024, GIB = KIB ** 3;

/** How large a message may be. */
export interface MessageLimits {
  readonly maxFrameSize: number;
  readonly maxNesting: number;
}

/** The `remote` section, checked. Times are in milliseconds and sizes in bytes. */
export interface RemoteSettings extends MessageLimits, Endpoint {
  readonly secret: string | undefined;
  readonly outboundBufferSize: number;
  readonly maxInboundConnections: number;
  readonly connectTimeout: number;
  readonly minBackoff: number;
  readonly maxBackoff: number;
  readonly flushTimeout: number;
  readonly heartbeatInterval: number;
  readonly acceptablePause: number;
  readonly testTransport: boolean;
}

function getSize(config: Config, path: string, min: number, range: string): number {
  const size = config.getBytes(path);
  if (size < min || size > GIB) throw invalidValue(config, path, `a size from ${range} to 1GiB`);
  return size;
}

function getDurationFrom(config: Config, path: string, min: number, expected: string): number {
  const duration = getPositiveDuration(config, path);
  if (duration < min) throw invalidValue(config, path, `a duration of at least ${expected}`);
  return duration;
}

function getHost(config: Config): string {
  const host = config.getString("remote.host");
  if (/^[0:.]+$/.test(host)) {
    throw invalidValue(config, "remote.host", "a host that others can reach (a wildcard goes in remote.bind-host)");
  }
  return checkHost(config, "remote.host", host);
}

/** A NATS seed has the form of a host name, and must not be shown or looked up as one. */
function checkHost(config: Config, path: string, host: string): string {
  if (HOST.test(host) && maskSecrets(host) === host) return host;
  throw invalidValue(config, path, "a host name or an IP address, without a port or brackets");
}

export function readMessageLimits(config: Config): MessageLimits {
  return {
    maxFrameSize: getSize(config, "remote.max-frame-size", KIB, "1KiB"),
    maxNesting: getInteger(config, "remote.max-nesting", { min: 4, max: 500 }),
  };
}

export function readRemoteSettings(config: Config): RemoteSettings {
  const limits = readMessageLimits(config);
  const secret = optionalString(config, "remote.secret");
  if (secret !== undefined && secret.length < SHORTEST_SECRET) {
    throw invalidValue(config, "remote.secret", `at least ${SHORTEST_SECRET} characters`);
  }
  const minBackoff = getPositiveDuration(config, "remote.min-backoff");
  const heartbeatInterval = getPositiveDuration(config, "remote.failure-detector.heartbeat-interval");
  return {
    ...limits,
    host: getHost(config),
    port: getInteger(config, "remote.port", PORTS),
    secret,
    outboundBufferSize: getSize(config, "remote.outbound-buffer-size", limits.maxFrameSize, "remote.max-frame-size"),
    maxInboundConnections: getInteger(config, "remote.max-inbound-connections", { min: 1, max: 1_000_000 }),
    connectTimeout: getPositiveDuration(config, "remote.connect-timeout"),
    minBackoff,
    maxBackoff: getDurationFrom(config, "remote.max-backoff", minBackoff, "remote.min-backoff"),
    flushTimeout: getPositiveDuration(config, "remote.flush-timeout"),
    heartbeatInterval,
    acceptablePause: getDurationFrom(
      config,
      "remote.failure-detector.acceptable-heartbeat-pause",
      2 * heartbeatInterval,
      "twice the heartbeat-interval",
    ),
    testTransport: config.getBoolean("remote.test-transport"),
  };
}

/** Where TCP listens, which may differ from the address that it announces. */
export function readBindEndpoint(config: Config, announced: Endpoint): Endpoint {
  const host = optionalString(config, "remote.bind-host") ?? announced.host;
  // An empty host is every interface, and an IPv6 address may have a zone.
  if (host !== "") checkHost(config, "remote.bind-host", host.replace(/%[\w.-]{1,32}$/, ""));
  return {
    host,
    port: config.hasPath("remote.bind-port") ? getInteger(config, "remote.bind-port", PORTS) : announced.port,
  };
}
