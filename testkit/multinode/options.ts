import { toMillis } from "../../conf/duration.ts";
import { nearest } from "../../conf/internal.ts";
import type { ConfigSource, Duration } from "../../conf/mod.ts";
import { type ActorSystemOptions, SYSTEM_OPTIONS } from "../../extensions/system_options.ts";
import type { SeededRunOptions } from "../explore/seeded_runs.ts";
import { checkFailOnCrash, type FailOnCrash } from "../kit/crashes.ts";
import { type FaultOptions, readFaults } from "../simulation/faults/options.ts";
import type { MultiNodeSpec } from "./spec.ts";

/** What `setup` hands to the nodes. If it has a dispose symbol, it is disposed after the verdict. */
export interface MultiNodeSetup {
  /** Config for every node, which wins over the spec's own. A plain object must survive JSON. */
  readonly config?: ConfigSource;
}

/** The options that `multiNodeTest` and `exploreNodes` share. Those of `ActorSystem.create` apply to every node. */
export interface NodesOptions<Role extends string = string> extends ActorSystemOptions {
  /** One node runs for each. The first runs the controller. A role is made of letters, digits, `.`, `-` and `_`. */
  roles: readonly Role[];
  /** Config for single nodes, which wins over `config`. */
  nodeConfig?: Partial<Record<NoInfer<Role>, ConfigSource>>;
  /** Injects faults that the seed chooses, once all nodes have booted. `true` is every kind but `crash`. */
  faults?: boolean | FaultOptions<NoInfer<Role>>;
  /** Which actor crashes fail the spec, as for `TestKit.create`. By default, those that are failed assertions. */
  failOnCrash?: FailOnCrash;
  /** Lets the first node break the network. `faults` turns it on too. */
  testTransport?: boolean;
  /** The bodies begin once this many roles, counted from the first, have joined. All of them by default. */
  initialParticipants?: number;
  /** Runs once, in the test's own process, before any node starts: the place to start a server that the nodes use. */
  setup?: () => MultiNodeSetup | void | Promise<MultiNodeSetup | void>;
  /** Starts a node's application. It runs on every node before any body, and again each time that the node restarts. */
  boot?: (spec: MultiNodeSpec<NoInfer<Role>>) => unknown;
  /** Runs on each node just before the body, and not again after a restart. */
  atStartup?: (spec: MultiNodeSpec<NoInfer<Role>>) => unknown;
  /** Runs on each node after its system has terminated, also when the body failed. */
  afterTermination?: (spec: MultiNodeSpec<NoInfer<Role>>) => unknown;
  /** How long a node's system may take to stop, times the timefactor. By default `actor.termination-timeout`. */
  shutdownTimeout?: Duration;
  /** Whether a system that does not stop in that time fails the test. The default is true. */
  verifySystemShutdown?: boolean;
}

/** Options of `multiNodeTest`. */
export interface MultiNodeOptions<Role extends string = string> extends NodesOptions<Role> {
  /** Skips the test. */
  ignore?: boolean;
}

/** Options of `exploreNodes`. */
export interface ExploreNodesOptions<Role extends string = string> extends NodesOptions<Role> {
  /** How many seeds to try. The default is `test.runs`. */
  runs?: number;
  /** The seed or the schedule of a failure, to run only that again. The default is `test.seed`. */
  replay?: number | string;
  /** Whether a failure is reduced to few faults and a short trace. The default is true. */
  shrink?: boolean;
}

/** A spec as it was registered. */
export interface Definition {
  /** The module that registers it. */
  readonly url: string;
  readonly name: string;
  /** How many specs of the same name came before it. */
  readonly occurrence: number;
  readonly options: NodesOptions;
  readonly body: (spec: MultiNodeSpec) => unknown;
  /** Set by `exploreNodes`, which always simulates. */
  readonly exploration?: Pick<SeededRunOptions, "runs" | "replay" | "shrink" | "replayHint">;
}

const HOOKS = ["setup", "boot", "atStartup", "afterTermination"] as const;

const SHARED_OPTIONS = [
  ...SYSTEM_OPTIONS,
  ...HOOKS,
  "failOnCrash",
  "faults",
  "initialParticipants",
  "nodeConfig",
  "roles",
  "shutdownTimeout",
  "testTransport",
  "verifySystemShutdown",
];

/** Refuses options with which no node could run as its author meant. `own` are those of the calling function. */
export function checkOptions(refusal: string, options: NodesOptions, own: readonly string[]): void {
  const refuse = (why: string): never => {
    throw new TypeError(`${refusal}: ${why}`);
  };
  const known = [...SHARED_OPTIONS, ...own];
  const { roles, nodeConfig = {}, initialParticipants: initial, shutdownTimeout = 1 } = options ?? {};
  if (!Array.isArray(roles) || roles.length === 0) refuse('it needs roles, such as { roles: ["first", "second"] }');
  for (const key of Object.keys(options).filter((key) => !known.includes(key))) {
    const meant = nearest(key, known);
    refuse(`there is no option ${key}${meant === undefined ? "" : ` (did you mean ${meant}?)`}`);
  }
  roles.forEach((role, index) => {
    if (typeof role !== "string" || !/^[\w.-]{1,64}$/.test(role)) {
      refuse(`the role ${JSON.stringify(role)} must be 1 to 64 letters, digits, ".", "-" or "_"`);
    }
    if (roles.indexOf(role) < index) refuse(`the role ${role} is listed twice`);
  });
  for (const role of Object.keys(nodeConfig)) {
    if (!roles.includes(role)) refuse(`nodeConfig names ${role}, but the roles are ${roles.join(", ")}`);
  }
  if (initial !== undefined && !(Number.isInteger(initial) && initial >= 1 && initial <= roles.length)) {
    refuse(`initialParticipants must be a whole number from 1 to ${roles.length}, not ${initial}`);
  }
  for (const hook of HOOKS) {
    if (options[hook] != null && typeof options[hook] !== "function") refuse(`${hook} must be a function`);
  }
  checkFailOnCrash(options.failOnCrash);
  readFaults(options.faults, roles);
  const limit = toMillis(shutdownTimeout, "shutdownTimeout");
  if (limit === 0 || limit === Infinity) refuse(`shutdownTimeout must be above zero and finite, not ${limit}`);
}
