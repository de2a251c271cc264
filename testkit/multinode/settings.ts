import { getChoice, getInteger, getPositiveDuration } from "../../conf/internal.ts";
import type { Config } from "../../conf/mod.ts";
import { type ConductorSettings, readConductorSettings } from "../../extensions/test_conductor/settings.ts";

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
  /** Set when nodes are started by hand. */
  readonly index: number | undefined;
}

export function readRunSettings(
  config: Config,
  options: { roles: readonly string[]; initialParticipants?: number },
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
  return {
    config,
    conductor,
    mode: getChoice(config, "multinode.mode", ["processes", "hosts", "simulated"]),
    roles: options.roles.slice(0, maxNodes),
    participants,
    timeout: getPositiveDuration(config, "multinode.timeout") * conductor.timefactor,
    index,
  };
}

export function getPort(config: Config, path: string, min = 0): number {
  return getInteger(config, path, { min, max: 65535 });
}
