import { Address } from "../../../actor/addressing/address.ts";
import { isToolkitTraffic } from "../../../actor/messaging/toolkit_traffic.ts";
import type { Direction, Faults } from "../../../actor/remote/faults.ts";
import { remotingOf } from "../../../actor/remote/handle.ts";
import type { SystemCore } from "../../../actor/system/system_core.ts";
import { formatDuration } from "../../../conf/duration.ts";
import type { FaultKind } from "../../simulation/faults/options.ts";
import type { Fault, FaultPlan } from "../../simulation/faults/plan.ts";
import { messageLabel, preview } from "../../trace/preview.ts";
import type { Addresses } from "../run/protocol.ts";

/** What a fault can do to a node, other than to its links. */
export interface FaultTarget {
  readonly role: string;
  /** Calls `task` after `delay`, or later if the node is paused, or never if it is killed. */
  schedule(delay: number, task: () => void): void;
  /** Kills the node once what it has already sent has left. */
  crash(downFor: number): void;
  /** Returns a function that ends the pause early. */
  pause(duration: number): () => void;
  skew(offset: number): void;
  /** Cuts the node off from the cluster's registry. Returns a function that heals that. */
  cutRegistry(core: SystemCore): () => void;
}

/** A moment at which a fault may strike. */
interface Chance {
  readonly when: () => string;
  /** Set when a message is leaving for this node. */
  readonly peer?: Address;
  /** Describes that message. */
  readonly message?: () => string;
}

const CRASH_MOMENTS = ["before", "after", "delivered"] as const;

const DIRECTIONS: readonly Direction[] = ["both", "send", "both", "receive"];

/** Offers the plan the chances for a fault on one node and its links, and applies the faults that it chooses. */
export class NodeFaults {
  readonly #plan: FaultPlan;
  readonly #target: FaultTarget;
  /** The kinds that can strike at any moment, as a message leaves, and as a write finishes. */
  readonly #nodeKinds: readonly FaultKind[];
  readonly #sendKinds: readonly FaultKind[];
  readonly #writeKinds: readonly FaultKind[];
  /** The other nodes' roles, by address. */
  readonly #roles = new Map<string, string>();
  #peers: Address[] = [];
  #core: SystemCore | undefined;
  #hasBegun = false;
  #hasCrashed = false;

  constructor(plan: FaultPlan, target: FaultTarget) {
    const crash: FaultKind[] = plan.settings.crashable.includes(target.role) ? ["crash"] : [];
    this.#plan = plan;
    this.#target = target;
    this.#nodeKinds = ["partition", "pause", "skew", ...crash];
    this.#sendKinds = ["delay", "drop", ...this.#nodeKinds];
    this.#writeKinds = ["slow", ...crash];
  }

  /** Whether a crash has struck. The node may still be finishing its step. */
  get hasCrashed(): boolean {
    return this.#hasCrashed;
  }

  get #links(): Faults | undefined {
    return this.#core && remotingOf(this.#core.system)?.faults;
  }

  get #isActive(): boolean {
    return this.#hasBegun && !this.#hasCrashed && this.#plan.isActive && this.#core?.state === "running";
  }

  /** Call it for each system of the node, once that has started. */
  attach(core: SystemCore): void {
    this.#core = core;
    if (this.#links !== undefined) this.#links.onSend = (peer, message) => this.#onSend(peer, message);
    core.addTap({
      received: (_, message) => {
        if (!this.#isActive || isToolkitTraffic(message)) return;
        this.#offer(`< ${messageLabel(message)}`, this.#nodeKinds, {
          when: () => `after it received ${preview(message)}`,
        });
      },
    });
  }

  begin(addresses: Addresses): void {
    const others = Object.entries(addresses).filter(([role]) => role !== this.#target.role);
    for (const [role, address] of others) this.#roles.set(address, role);
    this.#peers = others.map(([, address]) => Address.parse(address));
    this.#hasBegun = true;
    this.#plan.begin();
  }

  /** Ends the faults of the run that this process knows of. */
  end(): void {
    this.#plan.end().catch(() => {});
  }

  /** The node is stopping, so no more faults strike it. */
  detach(): void {
    this.#core = undefined;
  }

  /** A request to the cluster's registry is about to leave. */
  onRegistryRequest(name: string): void {
    if (!this.#isActive) return;
    this.#offer(`registry ${name}`, this.#nodeKinds, { when: () => "as it called the cluster's registry" });
  }

  /** A write is about to finish. This is the moment at which a crash loses the most. */
  beforeWriteFinishes(key: string, finish: () => void): void {
    if (this.#hasCrashed) return;
    const { role } = this.#target;
    const fault = this.#isActive
      ? this.#plan.strike(`${role} stores ${messageLabel(key)}`, this.#writeKinds)
      : undefined;
    if (fault === undefined) return finish();
    if (fault.kind === "crash") {
      return this.#apply(fault, { when: () => `before its write of ${preview(key)} had finished` });
    }
    const what = `slowed the write of ${preview(key)} on ${role} by ${formatDuration(fault.duration)}`;
    fault.start({ what, end: () => this.#target.schedule(0, () => this.#hasCrashed || finish()) });
  }

  /** Returns whether the message leaves. */
  #onSend(peer: Address, message: unknown): boolean {
    if (this.#hasCrashed) return false;
    if (!this.#isActive) return true;
    const to = this.#nameOf(peer), describe = (): string => `${preview(message)} to ${to}`;
    const fault = this.#plan.strike(`${this.#target.role} > ${to} ${messageLabel(message)}`, this.#sendKinds);
    if (fault === undefined) return true;
    const moment = fault.kind === "crash" ? fault.pick(CRASH_MOMENTS) : "as";
    if (moment === "delivered") this.#crashOnceDelivered(fault, `after it delivered ${describe()}`);
    else this.#apply(fault, { when: () => `${moment} it sent ${describe()}`, peer, message: describe });
    return moment !== "before" && fault.kind !== "drop";
  }

  /** A message that still waits for its connection dies with the node. This crash lets it arrive first. */
  #crashOnceDelivered(fault: Fault, when: string): void {
    const core = this.#core!;
    this.#target.schedule(0, async () => {
      await remotingOf(core.system)!.flush();
      const isRunning = this.#core === core && core.state === "running" && !this.#hasCrashed;
      if (isRunning && !this.#plan.isStopped) this.#apply(fault, { when: () => when });
    });
  }

  #offer(place: string, kinds: readonly FaultKind[], chance: Chance): void {
    const fault = this.#plan.strike(`${this.#target.role} ${place}`, kinds);
    if (fault !== undefined) this.#apply(fault, chance);
  }

  #apply(fault: Fault, chance: Chance): void {
    const target = this.#target, node = target.role, when = chance.when(), length = formatDuration(fault.duration);
    switch (fault.kind) {
      case "drop":
        return fault.start({ what: `dropped ${chance.message!()} from ${node}` });
      case "delay": {
        const end = this.#links!.hold(chance.peer!);
        return fault.start({ what: `delayed ${chance.message!()} from ${node} by ${length}`, end });
      }
      case "partition":
        return this.#partition(fault, chance);
      case "pause": {
        // A simulated node still finishes its step, so what it sends in that step has to wait too.
        const ends = this.#peers.flatMap((peer) => this.#links?.hold(peer) ?? []);
        fault.start({ what: `paused ${node} for ${length}`, when, end: () => ends.forEach((end) => end()) });
        return void ends.push(target.pause(fault.duration));
      }
      case "skew": {
        const isAhead = fault.pick([true, false]);
        fault.start({ what: `skewed the clock of ${node} ${length} ${isAhead ? "ahead" : "behind"}`, when });
        return target.skew(isAhead ? fault.duration : -fault.duration);
      }
      case "crash":
        this.#hasCrashed = true;
        fault.start({ what: `crashed ${node}`, when });
        return target.crash(fault.duration);
    }
  }

  /** Cuts one link, or all of them, in one direction or both. */
  #partition(fault: Fault, { peer, when }: Chance): void {
    const node = this.#target.role, direction = fault.pick(DIRECTIONS);
    const only = fault.pick([true, false]) ? peer : undefined;
    const ends = (only === undefined ? this.#peers : [only]).flatMap((one) => this.#links?.cut(one, direction) ?? []);
    const healRegistry = only === undefined && direction === "both" ? this.#target.cutRegistry(this.#core!) : undefined;
    const other = only !== undefined || this.#peers.length === 1 ? this.#nameOf(only ?? this.#peers[0]) : "all others";
    const what = {
      both: `partitioned ${node} from ${other}`,
      send: `partitioned one way, from ${node} to ${other},`,
      receive: `partitioned one way, from ${other} to ${node},`,
    }[direction];
    fault.start({
      what: `${what} for ${formatDuration(fault.duration)}`,
      when: when().replace(" it ", ` ${node} `),
      end: () => [...ends, healRegistry].forEach((end) => end?.()),
    });
  }

  #nameOf(peer: Address): string {
    return this.#roles.get(peer.toString()) ?? "another system";
  }
}
