import { getChoice, getInteger, getPositiveDuration } from "../../conf/internal.ts";
import type { Config } from "../../conf/mod.ts";
import { type ConductorSettings, readConductorSettings } from "../../extensions/test_conductor/settings.ts";
import { type FaultOptions, type FaultSettings, readFaults } from "../simulation/faults/options.ts";

const LONG_FINISH_TIMEOUT = 3_600_000;

/** How one spec is run: its options and the config, as the test's own process reads them. */
export interface RunSettings {
  readonly config: Config;
  readonly conductor: ConductorSettings;
  readonly mode: "processes" | "hosts" | "simulated";
  /** The roles that take part. */
  readonly roles: readonly string[];
  readonly participants: number;
  /** Already multiplied by the timefactor. */
  readonly timeout: number;
  readonly faults: FaultSettings | undefined;
  /** Whether a simulated cluster gets a registry outside the nodes, unless its config chooses one. */
  readonly prefersOuterRegistry: boolean;
  /** How long a node whose body has ended waits for the other bodies. */
  readonly finishTimeout: number;
  /** Set when nodes are started by hand. */
  readonly index: number | undefined;
}

export function readRunSettings(
  config: Config,
  options: { roles: readonly string[]; initialParticipants?: number; faults?: boolean | FaultOptions; boot?: unknown },
  isExploration = false,
): RunSettings {
  const optional = (path: string, min: number) => config.hasPath(path) ? getInteger(config, path, { min }) : undefined;
  const conductor = readConductorSettings(config);
  const maxNodes = optional("multinode.max-nodes", 1), index = optional("multinode.index", 0);
  const participants = options.initialParticipants ?? options.roles.length;
  if (maxNodes !== undefined && maxNodes < participants) {
    throw new Error(`Cannot run a spec that needs ${participants} nodes to start: multinode.max-nodes is ${maxNodes}`);
  }
  if (maxNodes !== undefined && index !== undefined && index >= maxNodes) {
    throw new Error(`Cannot run node ${index}: multinode.index counts from 0, and multinode.max-nodes is ${maxNodes}`);
  }
  const faults = readFaults(options.faults, options.roles);
  // In such specs it is usual for some bodies to end at once, while their nodes serve a workload of any length.
  const hasServers = isExploration || faults !== undefined || options.boot !== undefined;
  const transport = config.getValue("remote.transport");
  return {
    config,
    conductor,
    mode: isExploration ? "simulated" : getChoice(config, "multinode.mode", ["processes", "hosts", "simulated"]),
    roles: options.roles.slice(0, maxNodes),
    participants,
    timeout: getPositiveDuration(config, "multinode.timeout") * conductor.timefactor,
    faults,
    prefersOuterRegistry: transport === "nats" || (hasServers && transport !== "tcp"),
    finishTimeout: hasServers ? Math.max(LONG_FINISH_TIMEOUT, conductor.barrierTimeout) : conductor.barrierTimeout,
    index,
  };
}

export function getPort(config: Config, path: string, min = 0): number {
  return getInteger(config, path, { min, max: 65535 });
}
