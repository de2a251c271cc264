import { ActorPath } from "../../actor/addressing/actor_path.ts";
import { Address } from "../../actor/addressing/address.ts";
import { errorMessage } from "../../actor/errors.ts";
import { bounded } from "../../actor/scheduling/deadlines.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import { Joiner } from "./joiner.ts";
import type { ClusterState } from "./member.ts";
import { Membership } from "./membership.ts";
import { chooseRegistry, type OpenRegistry } from "./registry_choice.ts";
import { Services } from "./services.ts";
import { type ClusterSettings, readClusterSettings } from "./settings.ts";
import { ClusterView } from "./view.ts";

/** The shares of `actor.termination-timeout` that the steps of leaving may take. Together they stay below it. */
const SHARE_OF_TIMEOUT = { handOver: 0.6, tellRegistry: 0.25, awaitLastMessages: 0.1 };

/** The instance behind `Cluster`; `ClusterNode` documents it. */
export class ClusterExtension {
  readonly selfAddress: Address;
  readonly selfRoles: readonly string[];
  readonly whenTerminated: Promise<void>;
  readonly services: Services;
  readonly #core: SystemCore;
  readonly #settings: ClusterSettings;
  readonly #view: ClusterView;
  readonly #joiner: Joiner;
  readonly #openRegistry: OpenRegistry;
  #membership: Membership | undefined;
  #leaving: Promise<void> | undefined;
  #isTerminated = false;
  #markTerminated!: () => void;

  constructor(core: SystemCore) {
    this.#core = core;
    this.#settings = readClusterSettings(core.config);
    this.selfAddress = core.address;
    this.selfRoles = Object.freeze(this.#settings.roles);
    this.whenTerminated = new Promise((resolve) => this.#markTerminated = resolve);
    this.#view = new ClusterView(core, () => this.#terminate());
    this.services = new Services(core, () => this.#membership, (id) => this.#view.memberOf(id));
    this.#joiner = new Joiner(core, this.#settings, {
      isTerminated: () => this.#isTerminated,
      tryToJoin: (contacts) => this.#tryToJoin(contacts),
    });
    this.#openRegistry = chooseRegistry(core, this.#settings, () => this.state.members[0]?.address);
    for (const seed of this.#settings.seedNodes) this.#checkAddress("join the seed node", seed);
    if (!core.system.isTerminating) core.system.beforeTermination("Cluster", () => this.#leaveBeforeTermination());
  }

  get state(): ClusterState {
    return this.#view.state;
  }

  get isTerminated(): boolean {
    return this.#isTerminated;
  }

  /** Joins the seed nodes in the background, so that nodes can start in any order. */
  start(): void {
    if (this.#settings.seedNodes.length > 0) void this.#joiner.joinEventually(this.#settings.seedNodes);
  }

  join(address?: Address | string): Promise<void> {
    try {
      const contacts = address === undefined ? this.#settings.seedNodes : [this.#checkAddress("join", address)];
      if (!this.#isTerminated) return this.#joiner.join(contacts);
      throw new Error("Cannot join: this node has been removed, and only a new system can join");
    } catch (error) {
      return Promise.reject(error);
    }
  }

  async leave(address?: Address | string): Promise<void> {
    if (address === undefined && arguments.length > 0) {
      this.#core.strict.report(
        "cluster.leave(undefined) takes this node out: to mean that, call leave() with no argument",
      );
    }
    await this.#remove(this.#checkAddress("remove", address === undefined ? this.selfAddress : address), "left");
  }

  async down(address: Address | string): Promise<void> {
    await this.#remove(this.#checkAddress("down", address), "downed");
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#removeSelf("left");
  }

  async #tryToJoin(contacts: readonly Address[]): Promise<void> {
    const registry = await this.#openRegistry(contacts);
    if (this.#isTerminated) return registry.close();
    this.#membership = new Membership(this.#core, this.#settings, registry, {
      statuses: this.services.statuses,
      changed: (snapshot) => {
        this.#view.changed(snapshot);
        this.services.changed(snapshot);
      },
      ended: (selfId, reason) => this.#view.ended(selfId, reason),
    });
    await this.#membership.join();
  }

  async #remove(address: Address, reason: "left" | "downed"): Promise<void> {
    if (address.equals(this.selfAddress)) return await this.#removeSelf(reason);
    const refusal = reason === "left" ? `Cannot make ${address} leave` : `Cannot down ${address}`;
    if (this.state.members.length === 0) throw new Error(`${refusal}: this node is not a member`);
    const membership = this.#membership!;
    try {
      const ids = await membership.find(address.toString());
      // Not an error: the member may have been removed a moment ago.
      if (ids.length === 0) this.#core.log.warning(`${refusal}: it is not a member`);
      await membership.remove(reason, ids);
    } catch (cause) {
      throw new Error(`${refusal} through ${membership.registry.description}: ${errorMessage(cause)}`, { cause });
    }
  }

  /**
   * Leaves while the actors still run, and then makes one round trip to each member. A member's answer travels behind
   * all that it sent here before it heard of the leave, so those messages arrive before the actors stop.
   */
  async #leaveBeforeTermination(): Promise<void> {
    const { members, unreachable } = this.state;
    await this.#removeSelf("left");
    const timeout = Math.min(this.#settings.heartbeatInterval, this.#timeFor("awaitLastMessages"));
    const others = members.filter((member) =>
      !unreachable.includes(member) && !member.address.equals(this.selfAddress)
    );
    await Promise.allSettled(others.map(({ address }) => {
      return this.#core.system.actorSelection(new ActorPath(address, ["system"])).resolveOne({ timeout });
    }));
  }

  /** Ends this node's membership in bounded time, even if the registry does not answer. */
  #removeSelf(reason: "left" | "downed"): Promise<void> {
    return this.#leaving ??= (async () => {
      const isMember = (): boolean => this.state.members.length > 0;
      if (reason === "left" && isMember()) await this.services.prepareToLeave(this.#timeFor("handOver"));
      if (isMember()) await this.#tellRegistry(this.#membership!, reason);
      this.#membership?.end(reason);
      this.#terminate();
    })();
  }

  async #tellRegistry(membership: Membership, reason: "left" | "downed"): Promise<void> {
    const { clock, log, system } = this.#core;
    const timeout = Math.min(this.#settings.unreachableAfter, this.#timeFor("tellRegistry"));
    const told = membership.remove(reason).then(() => undefined, errorMessage);
    const problem = await bounded(clock, timeout, told, () => "no answer");
    if (problem === undefined || this.#isTerminated || system.isTerminating) return;
    log.warning(`Left the cluster without telling ${membership.registry.description}: ${problem}`);
  }

  #timeFor(step: keyof typeof SHARE_OF_TIMEOUT): number {
    return this.#core.settings.terminationTimeout * SHARE_OF_TIMEOUT[step];
  }

  #terminate(): void {
    if (this.#isTerminated) return;
    this.#isTerminated = true;
    this.#markTerminated();
    this.services.ended();
  }

  #checkAddress(verb: string, given: Address | string): Address {
    const address = typeof given === "string" ? Address.parse(given) : given, { system } = this.selfAddress;
    if (!(address instanceof Address) || address.host === undefined) {
      const hint = Object(given).address instanceof Address ? "its .address" : `troupe://${system}@host:port`;
      // Another object is not printed: it could be a URL with a password.
      const shown = address instanceof Address || given === undefined ? given : `this ${typeof given}`;
      throw new TypeError(`Cannot ${verb} ${shown}: pass ${hint}`);
    }
    if (address.system === system) return address;
    throw new TypeError(`Cannot ${verb} ${address}: all members have one system name, and this node's is ${system}`);
  }
}
