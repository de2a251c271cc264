import { coreOf } from "../../actor/actor_system.ts";
import { ActorPath, type Logger } from "../../actor/mod.ts";
import type { ConfigSource } from "../../conf/mod.ts";
import type { ActorSystem } from "../../extensions/actor_system.ts";
import { type BarrierOptions, type SpecConductor, TestConductor } from "../../extensions/test_conductor/mod.ts";
import { maximum, restOfBlock } from "../expectation/limits.ts";
import { checkFunction } from "../expectation/message_types.ts";
import type { PollOptions } from "../expectation/options.ts";
import { harnessOf } from "../kit/harness.ts";
import { TestKit } from "../test_kit.ts";
import type { RunningNode } from "./node/running_node.ts";
import type { NodeStorage } from "./storage.ts";

/** What the body of a multi-node test gets on each node: a `TestKit` for the node's system, and its place in the run. */
export class MultiNodeSpec<Role extends string = string> extends TestKit {
  /** The role that this node plays. */
  readonly myself: Role;
  /** The roles that take part, in the order of the options. */
  readonly roles: readonly Role[];
  /** Breaks the network and ends nodes. It keeps working after this node's system has terminated. */
  readonly testConductor: SpecConductor;
  /** A small key-value store for this role, which outlives a crash of its node. */
  readonly storage: NodeStorage;
  readonly #node: RunningNode;

  /** @internal */
  constructor(system: ActorSystem, node: RunningNode) {
    super(system);
    this.myself = node.assignment.role as Role;
    this.roles = node.assignment.roles as readonly Role[];
    this.testConductor = node.testConductor;
    this.storage = node.storage;
    TestConductor.get(system);
    this.#node = node;
  }

  /** Short for `spec.system.log`. */
  get log(): Logger {
    return this.system.log;
  }

  /** Whether this node plays one of `roles`. A role that the spec does not have is an error. */
  isNode(...roles: (Role | readonly Role[])[]): boolean {
    const given: readonly string[] = roles.flat(), known = this.#node.definition.options.roles;
    for (const role of given.filter((role) => !known.includes(role))) {
      throw new TypeError(`Cannot use ${JSON.stringify(role)} as a role: the roles are ${known.join(", ")}`);
    }
    return given.includes(this.myself);
  }

  /** Runs `block` if this node plays one of `roles`, and resolves with its result. Elsewhere the result is undefined. */
  runOn<T>(roles: Role | readonly Role[], block: () => T): Promise<Awaited<T> | undefined> {
    checkFunction(block, "runOn");
    if (!this.isNode(roles)) return Promise.resolve(undefined);
    return this.#node.calls.track(`runOn(${JSON.stringify(roles)}, …)`, block);
  }

  /** Runs `block` under a name that the test's output lists, and that a failure in it mentions. */
  step<T>(name: string, block: () => T): Promise<Awaited<T>> {
    if (typeof name !== "string" || name === "") {
      throw new TypeError('Cannot run a step without a name: step("name", …)');
    }
    checkFunction(block, "step");
    return this.#node.calls.step(name, block);
  }

  /**
   * Waits until every node has entered the barrier, or each of the barriers in turn. Without `max` it waits for the
   * rest of `within`, or else for `testconductor.barrier-timeout`. Rejects with a `BarrierError`.
   */
  enterBarrier(names: string | readonly string[], options: BarrierOptions = {}): Promise<void> {
    if (typeof options !== "object") {
      throw new TypeError(`Cannot use ${options} as the options of enterBarrier: several names go in an array`);
    }
    coreOf(this.system).strict.checkOptions(options, ["max"], "enterBarrier");
    if (this.#node.isBooting) {
      throw new Error(
        "Cannot enter a barrier in boot, which a restarted node runs alone: the bodies wait for every boot",
      );
    }
    const { conductor, calls } = this.#node, rest = options.max === undefined ? restOfBlock() : undefined;
    return calls.track(`enterBarrier(${JSON.stringify(names)})`, async () => {
      await (rest === undefined
        ? conductor.enter(names, { max: options.max })
        : conductor.enterWithin(names, rest.millis));
    });
  }

  /** Ends the injected faults on all nodes, and waits until `condition` is true. Barriers wait that much longer. */
  override eventually(
    name: string,
    condition: () => boolean | PromiseLike<boolean>,
    options?: PollOptions,
  ): Promise<void> {
    const met = super.eventually(name, condition, options);
    const { millis } = maximum(harnessOf(this.system).settings, options?.max, "single-expect-default");
    this.#node.extendBarriers(Math.min(millis, Number.MAX_SAFE_INTEGER));
    return met;
  }

  /** The root path of the system that plays `role`. `child("user", name)` leads to its actors. */
  async node(role: Role): Promise<ActorPath> {
    return new ActorPath(await this.testConductor.getAddressFor(role));
  }

  /**
   * Terminates this node's system, if it still runs, and starts another at the same address, which old refs do not
   * reach. Resolves with the spec for the new system; this one's probes stay with the old. `config` wins over the rest.
   */
  startNewSystem(options: { config?: ConfigSource } = {}): Promise<MultiNodeSpec<Role>> {
    coreOf(this.system).strict.checkOptions(options, ["config"], "startNewSystem");
    const restart = () => this.#node.startNewSystem(options.config) as Promise<MultiNodeSpec<Role>>;
    return this.#node.calls.track("startNewSystem()", restart);
  }
}
