import { Address } from "../../actor/addressing/address.ts";
import { errorMessage } from "../../actor/errors.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import { formatDuration } from "../../conf/duration.ts";
import type { ClusterState } from "./member.ts";
import { Membership } from "./membership.ts";
import { RegistryRefusal } from "./registry.ts";
import { chooseRegistry, type OpenRegistry } from "./registry_choice.ts";
import { type ClusterSettings, readClusterSettings } from "./settings.ts";
import { ClusterView } from "./view.ts";

const FIRST_RETRY_DELAY = 50;

/** The instance behind `Cluster`; `ClusterNode` documents it. */
export class ClusterExtension {
  readonly selfAddress: Address;
  readonly selfRoles: readonly string[];
  readonly whenTerminated: Promise<void>;
  readonly #core: SystemCore;
  readonly #settings: ClusterSettings;
  readonly #view: ClusterView;
  readonly #openRegistry: OpenRegistry;
  #membership: Membership | undefined;
  #joining: Promise<void> | undefined;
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
    this.#openRegistry = chooseRegistry(core, this.#settings, () => this.state.members[0]?.address);
    for (const seed of this.#settings.seedNodes) this.#checkAddress("join the seed node", seed);
  }

  get state(): ClusterState {
    return this.#view.state;
  }

  get isTerminated(): boolean {
    return this.#isTerminated;
  }

  /** Joins the seed nodes in the background, so that nodes can start in any order. */
  start(): void {
    if (this.#settings.seedNodes.length > 0) this.#joinSeeds();
  }

  join(address?: Address | string): Promise<void> {
    try {
      const contacts = address === undefined ? this.#settings.seedNodes : [this.#checkAddress("join", address)];
      if (this.#isTerminated) {
        throw new Error("Cannot join: this node has been removed, and only a new system can join");
      }
      if (this.#joining === undefined) {
        this.#joining = this.#joinWithRetries(contacts);
        this.#joining.catch((error) => {
          this.#joining = undefined;
          if (!this.#isTerminated) this.#core.log.warning(errorMessage(error));
        });
      }
      return this.#joining;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  async leave(address: Address | string = this.selfAddress): Promise<void> {
    await this.#remove(this.#checkAddress("remove", address), "left");
  }

  async down(address: Address | string): Promise<void> {
    await this.#remove(this.#checkAddress("down", address), "downed");
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#removeSelf("left");
  }

  async #joinSeeds(): Promise<void> {
    while (!this.#isTerminated) {
      try {
        return await this.join();
      } catch (error) {
        if ((error as Error).cause instanceof RegistryRefusal) return;
      }
    }
  }

  async #joinWithRetries(contacts: readonly Address[]): Promise<void> {
    const core = this.#core, { joinTimeout, heartbeatInterval } = this.#settings;
    const deadline = core.clock.now() + joinTimeout;
    for (let delay = FIRST_RETRY_DELAY; !this.#isTerminated; delay *= 2) {
      try {
        const registry = await this.#openRegistry(contacts);
        if (this.#isTerminated) registry.close();
        else return await (this.#membership = new Membership(core, this.#settings, registry, this.#view)).join();
      } catch (cause) {
        if (this.#isTerminated) break;
        const isRefused = cause instanceof RegistryRefusal;
        if (isRefused || core.clock.now() >= deadline) {
          const limit = isRefused ? "" : ` in ${formatDuration(joinTimeout)} (cluster.join-timeout)`;
          throw new Error(`Cannot join the cluster${limit}: ${errorMessage(cause)}`, { cause });
        }
        await core.sleeps.start(Math.min(delay, heartbeatInterval)).catch(() => {}); // termination ends the loop too
      }
    }
    throw new Error("Cannot join the cluster: this node left, or its system terminated, before it was a member");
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

  /** Ends this node's membership in bounded time, even if the registry does not answer. */
  #removeSelf(reason: "left" | "downed"): Promise<void> {
    return this.#leaving ??= new Promise((resolve) => {
      const { clock, log, settings } = this.#core, membership = this.#membership;
      const finish = (problem?: unknown): void => {
        if (problem !== undefined && !this.#isTerminated && this.#core.state === "running") {
          log.warning(`Left the cluster without telling ${membership?.registry.description}: ${errorMessage(problem)}`);
        }
        timer.cancel();
        membership?.end(reason);
        this.#terminate();
        resolve();
      };
      const timeout = Math.min(this.#settings.unreachableAfter, settings.terminationTimeout / 2);
      const timer = clock.schedule(timeout, () => finish("no answer"));
      if (this.state.members.length === 0) finish();
      else membership!.remove(reason).then(finish, finish);
    });
  }

  #terminate(): void {
    this.#isTerminated = true;
    this.#markTerminated();
  }

  #checkAddress(verb: string, given: Address | string): Address {
    const address = typeof given === "string" ? Address.parse(given) : given, { system } = this.selfAddress;
    if (!(address instanceof Address) || address.host === undefined) {
      const hint = Object(given).address instanceof Address ? "its .address" : `troupe://${system}@host:port`;
      throw new TypeError(`Cannot ${verb} ${String(given)}: pass ${hint}`);
    }
    if (address.system === system) return address;
    throw new TypeError(`Cannot ${verb} ${address}: all members have one system name, and this node's is ${system}`);
  }
}
