import { toMillis } from "../../conf/duration.ts";
import { nearest } from "../../conf/internal.ts";
import type { ConfigSource, Duration } from "../../conf/mod.ts";
import type { ActorSystemOptions } from "../../extensions/system_options.ts";
import type { MultiNodeSpec } from "./spec.ts";

/** What `setup` hands to the nodes. If it has a dispose symbol, it is disposed after the verdict. */
export interface MultiNodeSetup {
  /** Config for every node, which wins over the spec's own. A plain object must survive JSON. */
  readonly config?: ConfigSource;
}

/** Options of `multiNodeTest`. Those of `ActorSystem.create` apply to every node. */
export interface MultiNodeOptions<Role extends string = string> extends ActorSystemOptions {
  /** One node runs for each. The first runs the controller. A role is made of letters, digits, `.`, `-` and `_`. */
  roles: readonly Role[];
  /** Config for single nodes, which wins over `config`. */
  nodeConfig?: Partial<Record<NoInfer<Role>, ConfigSource>>;
  /** Lets the first node break the network. */
  testTransport?: boolean;
  /** The bodies begin once this many roles, counted from the first, have joined. All of them by default. */
  initialParticipants?: number;
  /** Runs once, in the test's own process, before any node starts: the place to start a server that the nodes use. */
  setup?: () => MultiNodeSetup | void | Promise<MultiNodeSetup | void>;
  /** Runs on each node before the body. */
  atStartup?: (spec: MultiNodeSpec<NoInfer<Role>>) => unknown;
  /** Runs on each node after its system has terminated, also when the body failed. */
  afterTermination?: (spec: MultiNodeSpec<NoInfer<Role>>) => unknown;
  /** How long a node's system may take to stop, times the timefactor. By default `actor.termination-timeout`. */
  shutdownTimeout?: Duration;
  /** Whether a system that does not stop in that time fails the test. The default is true. */
  verifySystemShutdown?: boolean;
  /** Skips the test. */
  ignore?: boolean;
}

/** A spec as it was registered. */
export interface Definition {
  /** The module that registers it. */
  readonly url: string;
  readonly name: string;
  /** How many specs of the same name came before it. */
  readonly occurrence: number;
  readonly options: MultiNodeOptions;
  readonly body: (spec: MultiNodeSpec) => unknown;
}

const KNOWN: Record<keyof MultiNodeOptions, true> = {
  afterTermination: true,
  ambient: true,
  atStartup: true,
  config: true,
  configFile: true,
  formats: true,
  ignore: true,
  initialParticipants: true,
  libraries: true,
  nodeConfig: true,
  roles: true,
  setup: true,
  shutdownTimeout: true,
  testTransport: true,
  verifySystemShutdown: true,
};

/** Refuses options with which no node could run as its author meant. */
export function checkOptions(name: string, options: MultiNodeOptions): void {
  const refuse = (why: string): never => {
    throw new TypeError(`Cannot define the spec "${name}": ${why}`);
  };
  const { roles, nodeConfig = {}, initialParticipants: initial, shutdownTimeout = 1 } = options ?? {};
  if (!Array.isArray(roles) || roles.length === 0) refuse('it needs roles, such as { roles: ["first", "second"] }');
  for (const key of Object.keys(options).filter((key) => !Object.hasOwn(KNOWN, key))) {
    const meant = nearest(key, Object.keys(KNOWN));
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
  const limit = toMillis(shutdownTimeout, "shutdownTimeout");
  if (limit === 0 || limit === Infinity) refuse(`shutdownTimeout must be above zero and finite, not ${limit}`);
}
