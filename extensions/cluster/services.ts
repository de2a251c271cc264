import { bounded } from "../../actor/scheduling/deadlines.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import type { Member } from "./member.ts";
import { idOf } from "./member_list.ts";
import type { Membership, Snapshot } from "./membership.ts";

/** A member that has announced a service. */
export interface ServiceNode {
  /** The member, as in `cluster.state`. */
  readonly member: Member;
  /** What it last announced. */
  readonly status: string;
  /** Whether it is in `cluster.state.unreachable`. */
  readonly isUnreachable: boolean;
}

/** The members that run a service, by one version of the member list. */
export interface ServiceView {
  /** The version of the list. It only grows, and means the same on every member. A member may skip versions. */
  readonly revision: number;
  /** In the order of their first announcement, which is the same on every member. */
  readonly nodes: readonly ServiceNode[];
  /** This node, once its announcement is in the list. */
  readonly self: ServiceNode | undefined;
}

/** What the cluster tells a service. A failure in one of these methods is logged. */
export interface ServiceListener {
  /** Called while this node is a member: after each change of the list, and when it loses or regains its lease. */
  changed(view: ServiceView): void;
  /** Called when this node is about to leave. It stays a member until the promise settles, or time runs out. */
  beforeLeave?(): unknown;
  /** Called once, and last, when this node is no longer a member. */
  removed?(): void;
}

/** This node's part in a service. Made by {@linkcode clusterService}. */
export interface ClusterService {
  /**
   * Whether this member has renewed its lease within `cluster.unreachable-after`. While it has, no other member marks it
   * unreachable. It is read from the clock, so it is right even just after the process was paused.
   */
  readonly hasLease: boolean;
  /**
   * Puts this node in the service's view with `status`, or takes it out with null. The promise says whether the first
   * attempt stored it. If not, it is stored when the node joins, or as soon as the registry answers again.
   */
  announce(status: string | null): Promise<boolean>;
}

/** The whole list goes to every member at each change, so what it holds must be small. */
const MAX_STATUS_LENGTH = 256;

/** The services that one node has added. */
export class Services {
  /** What this node wants the list to say of it, by service. */
  readonly statuses: Map<string, string> = new Map();
  readonly #core: SystemCore;
  readonly #membership: () => Membership | undefined;
  readonly #memberOf: (id: string) => Member;
  readonly #listeners = new Map<string, ServiceListener>();
  #latest: Snapshot | undefined;
  #hasEnded = false;

  constructor(core: SystemCore, membership: () => Membership | undefined, memberOf: (id: string) => Member) {
    this.#core = core;
    this.#membership = membership;
    this.#memberOf = memberOf;
  }

  add(name: string, listener: ServiceListener): ClusterService {
    if (this.#listeners.has(name)) {
      throw new Error(`Cannot add the cluster service ${name}: this system already has it`);
    }
    this.#listeners.set(name, listener);
    // Not at once, so that the listener can use what this method returns.
    Promise.resolve(this.#hasEnded).then((hadEnded) =>
      hadEnded ? this.#call(name, () => listener.removed?.()) : this.#notify(name, listener)
    );
    const membership = this.#membership;
    return {
      get hasLease() {
        return membership()?.hasLease ?? false;
      },
      announce: (status) => this.#announce(name, status),
    };
  }

  changed(snapshot: Snapshot): void {
    this.#latest = snapshot;
    for (const [name, listener] of this.#listeners) this.#notify(name, listener);
  }

  ended(): void {
    this.#latest = undefined;
    this.#hasEnded = true;
    for (const [name, listener] of [...this.#listeners]) this.#call(name, () => listener.removed?.());
  }

  /** Lets all services prepare at the same time, for at most `limit` ms. */
  async prepareToLeave(limit: number): Promise<void> {
    const late = new Set(this.#listeners.keys());
    const all = [...this.#listeners].map(([name, listener]) =>
      this.#call(name, () => listener.beforeLeave?.()).then(() => late.delete(name))
    );
    await bounded<unknown>(this.#core.clock, limit, Promise.all(all), () => {
      this.#core.log.warning(`Leaving the cluster before these services were ready for it: ${[...late].join(", ")}`);
    });
  }

  async #announce(name: string, status: string | null): Promise<boolean> {
    if (status === null) this.statuses.delete(name);
    else if (typeof status === "string" && status.length <= MAX_STATUS_LENGTH) this.statuses.set(name, status);
    else {throw new TypeError(
        `Cannot announce ${name}: pass null, or a string of at most ${MAX_STATUS_LENGTH} characters`,
      );}
    return await this.#membership()?.storeStatuses() ?? false;
  }

  #notify(name: string, listener: ServiceListener): void {
    if (this.#latest === undefined) return;
    const { list, revision, selfId, hasLostRegistry } = this.#latest;
    const announced = list.entries.flatMap((entry) => {
      const service = entry.services?.find((service) => service.name === name), id = idOf(entry);
      if (service === undefined) return [];
      const isUnreachable = id !== selfId && (hasLostRegistry || entry.isUnreachable);
      return [{
        id,
        order: service.order,
        node: { member: this.#memberOf(id), status: service.status, isUnreachable },
      }];
    }).sort((a, b) => a.order - b.order);
    const self = announced.find(({ id }) => id === selfId)?.node;
    void this.#call(name, () => listener.changed({ revision, nodes: announced.map(({ node }) => node), self }));
  }

  async #call(name: string, callback: () => unknown): Promise<void> {
    try {
      await callback();
    } catch (error) {
      this.#core.callbackFailed(`The cluster service ${name} failed`, error);
    }
  }
}
