import type { LogEvent } from "../../../actor/mod.ts";
import type { Transport } from "../../../actor/remote/transport/transport.ts";
import type { Clock } from "../../../actor/runtime/clock.ts";
import type { SystemCore } from "../../../actor/system/system_core.ts";
import type { LoadedConfig } from "../../../conf/load.ts";
import type { Config, ConfigSource } from "../../../conf/mod.ts";
import type { Adoption } from "../../kit/harness.ts";
import type { FaultPlan } from "../../simulation/faults/plan.ts";
import type { TestTime } from "../../simulation/test_time.ts";
import type { NodeEvent } from "../run/node_events.ts";
import type { NodeRequest, NodeStart } from "../run/protocol.ts";

/** All that differs between a node in a process of its own and a simulated one. */
export interface NodeEnvironment {
  readonly start: NodeStart;
  /** No fault acts on it. */
  readonly clock: Clock;
  /** The conductor's network. Not used when the coordinator runs the controller. */
  readonly transport?: Transport;
  readonly faults: FaultPlan | undefined;
  /** How the node's kits share their properties with the other nodes, and report a failure at once. */
  readonly kit: Pick<Adoption, "histories" | "sightings" | "onFailure">;
  /** In place of the configured transport. */
  readonly systemTransport?: (core: SystemCore) => Transport;
  /** Asks the test's coordinator. The request has left by the time that this returns. */
  request<T = void>(request: NodeRequest): Promise<T>;
  report(event: NodeEvent): void;
  log(event: LogEvent, config: Config): void;
  /** Marks a fault that a script injects in the trace. */
  onScriptedFault?(text: string): void;
  loadConfig(...above: (ConfigSource | undefined)[]): Promise<LoadedConfig>;
  /** The time of the node's next system. */
  timeFor(config: Config): TestTime;
  /** Runs `code` as the code of the system that `timeFor` was last called for. */
  run<T>(code: () => T): T;
  /** Called for each system before its extensions start. */
  prepare(core: SystemCore): void;
  /** Cuts a system off from a cluster registry that is outside the nodes. Returns a function that heals that. */
  cutRegistry(core: SystemCore): () => void;
  /** Called once every body has ended. What it throws fails the node. */
  judge?(): Promise<void>;
  /** Freezes the node. Returns a function that ends the pause early, if that can be done. */
  pause(duration: number): () => void;
  skew(offset: number): void;
  /** Ends the node at once. Without a code, it is killed. */
  die(core: SystemCore, code: number | undefined): void;
}
