import { errorMessage } from "../../actor/errors.ts";
import { randomInteger } from "../../actor/runtime/random.ts";
import type { Cancellable } from "../../actor/runtime/clock.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import { checkSuccessors, findExpired } from "./failure_detection.ts";
import { Lease } from "./lease.ts";
import type { RemovalReason } from "./member.ts";
import { type Entry, idOf, type MemberList, removalOf, withMember, without, withStatuses } from "./member_list.ts";
import type { Registry } from "./registry.ts";
import type { ClusterSettings } from "./settings.ts";
import { SharedList } from "./shared_list.ts";

const FAILURES_TO_REPORT = 3;

/** What a member knows of the cluster at one moment. */
export interface Snapshot {
  readonly list: MemberList;
  readonly revision: number;
  readonly selfId: string;
  readonly hasLostRegistry: boolean;
}

/** Is told of changes, from the moment that this node is in the member list. */
export interface MembershipListener {
  /** What this node has announced, by service. The membership keeps the list in step with it. */
  readonly statuses: ReadonlyMap<string, string>;
  changed(snapshot: Snapshot): void;
  /** Called once, and last. */
  ended(selfId: string, reason: RemovalReason): void;
}

/** This node's membership, on any registry: it renews its lease, follows the list and checks on other members. */
export class Membership {
  readonly registry: Registry;
  readonly #core: SystemCore;
  readonly #settings: ClusterSettings;
  readonly #listener: MembershipListener;
  readonly #self: Entry;
  readonly #id: string;
  readonly #lease: Lease;
  readonly #list: SharedList;
  #phase: "joining" | "up" | "ended" = "joining";
  #nextHeartbeat: Cancellable | undefined;
  #isChecking = false;
  #failedChecks = 0;
  #lastProblem = "no answer";

  constructor(core: SystemCore, settings: ClusterSettings, registry: Registry, listener: MembershipListener) {
    this.registry = registry;
    this.#core = core;
    this.#settings = settings;
    this.#listener = listener;
    const uid = randomInteger(core.random, 2 ** 48);
    this.#self = { address: core.address.toString(), uid, roles: settings.roles, isUnreachable: false };
    this.#id = idOf(this.#self);
    this.#list = new SharedList(core, settings, registry, () => this.#report());
    this.#lease = new Lease(core.clock, settings, registry, this.#id, {
      overdueChanged: () => {
        if (this.#lease.isOverdue) this.#warn("has lost touch with");
        this.#report();
      },
      expiring: () => {
        this.#warn("downs itself, as it cannot renew its lease with");
        this.end("expired");
      },
    });
  }

  get hasLease(): boolean {
    return this.#phase === "up" && this.#lease.isFresh;
  }

  /** Takes a lease and a place in the list. A failure ends this membership, and the listener is not called. */
  async join(): Promise<void> {
    try {
      await Promise.all([this.#lease.renew(), this.#list.refresh()]);
      const expired = await findExpired(this.registry, this.#list.current.entries);
      const replaced = this.#idsAt(this.#self.address);
      await this.#list.update((list) =>
        this.#phase === "ended" ? list : this.#withStatuses(withMember(without(list, expired, "expired"), this.#self))
      );
      if (this.#phase === "ended") throw new Error("the lease ran out before the node was in the member list");
      this.#release(replaced);
    } catch (error) {
      this.end("expired");
      this.#release([this.#id]);
      throw error;
    }
    this.#phase = "up";
    this.#scheduleHeartbeat(this.#core.clock.now());
    this.#report();
  }

  /** Resolves with whether the list now has this node's statuses. If not, the next heartbeat tries again. */
  async storeStatuses(): Promise<boolean> {
    const change = (list: MemberList): MemberList => this.#phase === "up" ? this.#withStatuses(list) : list;
    return await this.#list.update(change).then(() => this.#phase === "up", () => false);
  }

  /** The members at `address`, by the registry's latest list. */
  async find(address: string): Promise<string[]> {
    await this.#list.refresh();
    return this.#idsAt(address);
  }

  /** Removes members, by default this one. Releases their leases last, or others could remove them as expired first. */
  async remove(reason: RemovalReason, ids: readonly string[] = [this.#id]): Promise<void> {
    await this.#list.update((list) => without(list, ids, reason));
    this.#release(ids);
  }

  /** Stops acting as a member, whatever the registry knows. */
  end(reason: RemovalReason): void {
    const wasUp = this.#phase === "up";
    this.#phase = "ended";
    this.#nextHeartbeat?.cancel();
    this.#lease.stop();
    this.registry.close();
    if (wasUp) this.#listener.ended(this.#id, reason);
  }

  #withStatuses(list: MemberList): MemberList {
    return withStatuses(list, this.#id, this.#listener.statuses);
  }

  #idsAt(address: string): string[] {
    return this.#list.current.entries.filter((entry) => entry.address === address).map(idOf);
  }

  /** A lease that is left behind does no harm, as its member is not in the list. */
  #release(ids: readonly string[]): void {
    for (const id of ids) this.registry.releaseLease(id).catch(() => {});
  }

  #report(): void {
    if (this.#phase !== "up") return;
    const { current: list, revision } = this.#list, removal = removalOf(list, this.#id);
    if (removal !== undefined) this.end(removal);
    else this.#listener.changed({ list, revision, selfId: this.#id, hasLostRegistry: this.#lease.isOverdue });
  }

  #scheduleHeartbeat(time: number): void {
    const { clock } = this.#core;
    if (this.#phase === "up") {
      this.#nextHeartbeat = clock.schedule(Math.max(0, time - clock.now()), () => this.#heartbeat());
    }
  }

  async #heartbeat(): Promise<void> {
    const next = this.#core.clock.now() + this.#settings.heartbeatInterval;
    try {
      if (await this.#lease.renew()) this.#checkOthers();
      else {
        // The lease is gone. Read the list first, as it may give the reason.
        await this.#list.refresh().finally(() => this.end("expired"));
      }
      this.#lastProblem = "no answer";
    } catch (error) {
      this.#lastProblem = errorMessage(error);
    }
    this.#scheduleHeartbeat(next);
  }

  /** Heartbeats do not wait for this, since checking many dead members takes long. */
  async #checkOthers(): Promise<void> {
    if (this.#isChecking || this.#phase !== "up") return;
    this.#isChecking = true;
    try {
      await this.#list.refresh();
      const change = await checkSuccessors(this.registry, this.#list.current.entries, this.#id, this.#lease);
      await this.#list.update((list) => this.#phase === "up" ? this.#withStatuses(change(list)) : list);
      this.#failedChecks = 0;
    } catch (error) {
      // Renewals are getting through, so nothing else would show that this node's list may be stale.
      if (++this.#failedChecks === FAILURES_TO_REPORT) {
        this.#warn("cannot follow the list of", errorMessage(error));
      }
    }
    this.#isChecking = false;
  }

  #warn(what: string, problem = this.#lastProblem): void {
    if (this.#phase !== "up") return;
    this.#core.log.warning(`This cluster member ${what} ${this.registry.description}: ${problem}`);
  }
}
