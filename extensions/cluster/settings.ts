import { Address } from "../../actor/addressing/address.ts";
import { errorMessage } from "../../actor/errors.ts";
import { formatDuration, parseDuration } from "../../conf/duration.ts";
import { getChoice, getInteger, getPositiveDuration, invalidValue, stringListEntries } from "../../conf/internal.ts";
import type { Config } from "../../conf/mod.ts";

const MIN_BUCKET_SIZE = 64 * 1024;

/** The `cluster` section, checked. Times are in milliseconds. */
export interface ClusterSettings {
  readonly seedNodes: readonly Address[];
  readonly roles: readonly string[];
  readonly registry: "auto" | "first-node" | "jetstream";
  readonly heartbeatInterval: number;
  readonly unreachableAfter: number;
  /** How long a member goes on without a renewal before it downs itself. Infinity when auto-down is off. */
  readonly selfDownAfter: number;
  /** How long the registry keeps a lease: longer than `selfDownAfter`, to allow for late timers and drifting clocks. */
  readonly leaseDuration: number;
  /** How long to wait for one answer from the registry. One lost request must not make a member unreachable. */
  readonly requestTimeout: number;
  readonly joinTimeout: number;
  readonly replicas: number;
  readonly maxBucketSize: number;
}

export function readClusterSettings(config: Config): ClusterSettings {
  const heartbeatInterval = getPositiveDuration(config, "cluster.heartbeat-interval");
  const unreachableAfter = getPositiveDuration(config, "cluster.unreachable-after");
  if (unreachableAfter < 2 * heartbeatInterval) {
    const least = formatDuration(2 * heartbeatInterval);
    throw invalidValue(config, "cluster.unreachable-after", `at least twice cluster.heartbeat-interval (${least})`);
  }
  const selfDownAfter = unreachableAfter + readAutoDown(config);
  return {
    seedNodes: readSeedNodes(config),
    roles: [...new Set(config.getStringList("cluster.roles"))],
    registry: getChoice(config, "cluster.registry", ["auto", "first-node", "jetstream"]),
    heartbeatInterval,
    unreachableAfter,
    selfDownAfter,
    leaseDuration: Math.ceil(selfDownAfter + 2 * heartbeatInterval),
    requestTimeout: Math.ceil(unreachableAfter / 2),
    joinTimeout: getPositiveDuration(config, "cluster.join-timeout"),
    replicas: getInteger(config, "cluster.jetstream.replicas", { min: 1, max: 5 }),
    maxBucketSize: readMaxBucketSize(config),
  };
}

function readAutoDown(config: Config): number {
  const path = "cluster.auto-down-unreachable-after", text = config.getString(path);
  const millis = /^(off|false|no)$/i.test(text) ? Infinity : parseDuration(text);
  if (millis === undefined || millis < 0) throw invalidValue(config, path, "a duration such as 20s, or off");
  return millis;
}

function readMaxBucketSize(config: Config): number {
  const path = "cluster.jetstream.max-bytes", bytes = config.getBytes(path);
  if (bytes < MIN_BUCKET_SIZE) throw invalidValue(config, path, "a size of at least 64 KiB");
  return bytes;
}

function readSeedNodes(config: Config): Address[] {
  return stringListEntries(config, "cluster.seed-nodes").map(({ value, origin }) => {
    try {
      return Address.parse(value);
    } catch (cause) {
      throw new TypeError(`${errorMessage(cause)} (cluster.seed-nodes, at ${origin})`, { cause });
    }
  });
}
