import { errorMessage } from "../../actor/errors.ts";
import { randomInteger } from "../../actor/runtime/random.ts";
import type { Cancellable } from "../../actor/runtime/clock.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import { findExpired, inspectSuccessors } from "./inspection.ts";
import { Lease } from "./lease.ts";
import type { RemovalReason } from "./member.ts";
import { type Entry, idOf, type MemberList, removalOf, withMember, without } from "./member_list.ts";
import type { Registry } from "./registry.ts";
import type { ClusterSettings } from "./settings.ts";
import { SharedList } from "./shared_list.ts";

const FAILURES_TO_REPORT = 3;

/** Hears of a membership from the moment that it is in the list. */
export interface MembershipListener {
  changed(list: MemberList, selfId: string, isCutOff: boolean): void;
  /** Called once, and last. */
  ended(selfId: string, reason: RemovalReason): void;
}

/** This node's stay in the cluster, over either registry: it keeps its lease, follows the list, checks on others. */
export class Membership {
  readonly registry: Registry;
  readonly #core: SystemCore;
  readonly #settings: ClusterSettings;
  readonly #listener: MembershipListener;
  readonly #self: Entry;
  readonly #id: string;
  readonly #lease: Lease;
  readonly #list: SharedList;
  #phase: "entering" | "up" | "ended" = "entering";
  #nextBeat: Cancellable | undefined;
  #isInspecting = false;
  #failedInspections = 0;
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
      lapsed: () => {
        this.#warn("downs itself, as it cannot renew its lease with");
        this.end("expired");
      },
    });
  }

  /** Takes a lease and a place in the list. A failure ends this membership without a word to the listener. */
  async enter(): Promise<void> {
    try {
      await Promise.all([this.#lease.renew(), this.#list.refresh()]);
      const expired = await findExpired(this.registry, this.#list.current.entries);
      const twins = this.#idsAt(this.#self.address);
      await this.#list.update((list) =>
        this.#phase === "ended" ? list : withMember(without(list, expired, "expired"), this.#self)
      );
      if (this.#phase === "ended") throw new Error("the lease ran out before the node was in the member list");
      this.#release(twins);
    } catch (error) {
      this.end("expired");
      this.#release([this.#id]);
      throw error;
    }
    this.#phase = "up";
    this.#beatAt(this.#core.clock.now());
    this.#report();
  }

  /** The members at `address`, by the registry's latest list. */
  async find(address: string): Promise<string[]> {
    await this.#list.refresh();
    return this.#idsAt(address);
  }

  /** Takes members out of the list, this one by default. Their leases go last, or they could pass for expired. */
  async remove(reason: RemovalReason, ids: readonly string[] = [this.#id]): Promise<void> {
    await this.#list.update((list) => without(list, ids, reason));
    this.#release(ids);
  }

  /** Stops acting as a member, whatever the registry knows. */
  end(reason: RemovalReason): void {
    const wasUp = this.#phase === "up";
    this.#phase = "ended";
    this.#nextBeat?.cancel();
    this.#lease.abandon();
    this.registry.close();
    if (wasUp) this.#listener.ended(this.#id, reason);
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
    const removal = removalOf(this.#list.current, this.#id);
    if (removal !== undefined) this.end(removal);
    else this.#listener.changed(this.#list.current, this.#id, this.#lease.isOverdue);
  }

  #beatAt(time: number): void {
    const { clock } = this.#core;
    if (this.#phase === "up") this.#nextBeat = clock.schedule(Math.max(0, time - clock.now()), () => this.#beat());
  }

  async #beat(): Promise<void> {
    const next = this.#core.clock.now() + this.#settings.heartbeatInterval;
    try {
      if (await this.#lease.renew()) this.#inspect();
      else {
        // The list may know why.
        await this.#list.refresh().finally(() => this.end("expired"));
      }
      this.#lastProblem = "no answer";
    } catch (error) {
      this.#lastProblem = errorMessage(error);
    }
    this.#beatAt(next);
  }

  /** Runs beside the heartbeats, which a long walk past dead members must not hold up. */
  async #inspect(): Promise<void> {
    if (this.#isInspecting || this.#phase !== "up") return;
    this.#isInspecting = true;
    try {
      await this.#list.refresh();
      const change = await inspectSuccessors(this.registry, this.#list.current.entries, this.#id, this.#lease);
      await this.#list.update((list) => this.#phase === "up" ? change(list) : list);
      this.#failedInspections = 0;
    } catch (error) {
      // Renewals are getting through, so nothing else would show that this node's list may be stale.
      if (++this.#failedInspections === FAILURES_TO_REPORT) {
        this.#warn("cannot follow the list of", errorMessage(error));
      }
    }
    this.#isInspecting = false;
  }

  #warn(what: string, problem = this.#lastProblem): void {
    if (this.#phase !== "up") return;
    this.#core.log.warning(`This cluster member ${what} ${this.registry.description}: ${problem}`);
  }
}
