import { ActorPath, type ActorRef, type ActorSelection, type Cancellable } from "../../actor/mod.ts";
import type { ActorSystem } from "../../actor/actor_system.ts";
import { Cluster, type ClusterService, clusterService, type ServiceView } from "../cluster/mod.ts";
import { Held, type MessageBuffer } from "./buffer.ts";
import { departTogether } from "./departure.ts";
import { HandOver, type Peer } from "./hand_over.ts";
import type { LocalEntities } from "./local_entities.ts";
import { hashOf, Placement } from "./placement.ts";
import type { Origin, RegionMessage, Report, Status, Sync } from "./protocol.ts";
import { type NodeState, Reporter } from "./reporter.ts";
import type { EntityType } from "./settings.ts";

/** After this many retries, messages that still wait cause a warning. */
const RETRIES_BEFORE_WARNING = 3;

/** Another node's region. */
export interface RemoteRegion extends Peer {
  readonly receiver: ActorSelection<RegionMessage>;
  isUnreachable: boolean;
}

/** Where a message goes. Undefined means that it must wait. */
export type Route = "here" | RemoteRegion | { readonly refusal: string } | undefined;

/** What a link needs from its region. */
export interface LinkedRegion {
  readonly system: ActorSystem;
  readonly type: EntityType;
  readonly ref: ActorRef;
  readonly buffer: MessageBuffer;
  readonly local: LocalEntities | undefined;
  flushAll(): void;
  refuse(message: unknown, sender: ActorRef | undefined, reason: string): void;
}

/** A region's place in the cluster: it follows the member list, and talks to the other regions when the hosts change. */
export class ClusterLink {
  /** Resolves after the first attempt to announce this node. */
  readonly announced: Promise<unknown>;
  readonly #region: LinkedRegion;
  readonly #service: ClusterService;
  readonly #handOver: HandOver<RemoteRegion>;
  readonly #reporter: Reporter;
  /** The nodes that have told this leaving one that they need nothing more from it. */
  readonly #done = new Set<number>();
  /** All nodes that have the type, this one too. It is empty until this one is in the member list. */
  #peers = new Map<number, RemoteRegion>();
  #self = 0;
  #revision = 0;
  #isHost: boolean;
  /**
   * From "handed-over" on, this node keeps its last placement, since messages that it asked back could come too late.
   * Once it has "left" it can still send by that placement, as it must to drain.
   */
  #phase: "member" | "leaving" | "handed-over" | "left" | "removed" = "member";
  #onProgress: (() => void) | undefined;
  #retry: Cancellable | undefined;
  #retriesWhileStuck = 0;

  constructor(region: LinkedRegion) {
    const { system, type: { name, role, isSingleton } } = region;
    this.#region = region;
    this.#handOver = new HandOver(isSingleton);
    this.#reporter = new Reporter(system.scheduler, () => this.#describeSelf());
    this.#isHost = role === undefined || Cluster.get(system).selfRoles.includes(role);
    this.#service = clusterService(system, `${isSingleton ? "singleton" : "entity"}/${name}`, {
      changed: (view) => this.#onView(view),
      beforeLeave: () => this.#handOverAll(),
      removed: () => this.#end(this.#phase === "member" || this.#phase === "removed" ? "removed" : "left"),
    });
    this.announced = this.#service.announce(this.#isHost ? "host" : "sender");
  }

  /** Whether no hand-over is under way. */
  get isSettled(): boolean {
    return this.#handOver.awaited.length === 0;
  }

  get hasLease(): boolean {
    return this.#service.hasLease;
  }

  /** The route for a message that this node sends. */
  routeOf(id: string): Route {
    const owner = this.#handOver.placement.ownerOf(id), maySend = this.#handOver.maySend(id);
    const isRemote = owner !== undefined && owner.uid !== this.#self && !owner.isUnreachable && maySend;
    if (isRemote && this.#phase !== "removed") return owner;
    if (this.#hasEnded) return { refusal: "this node is no longer a member of the cluster" };
    return maySend && this.mayRun(id) ? "here" : undefined;
  }

  /** Whether this node may run `id` now. */
  mayRun(id: string): boolean {
    if (!this.#owns(id) || !this.#service.hasLease) return false;
    return this.#handOver.mayStart(id) || this.#region.local!.has(id);
  }

  /** Whether the node that sent a message has left the member list since. */
  hasGone({ from, revision }: Origin): boolean {
    return revision <= this.#revision && !this.#peers.has(from);
  }

  /** Why a message from another node can never be handled here, if that is so. */
  refusalOf({ to }: Origin): string | undefined {
    if (this.#hasEnded) return "its node is no longer a member of the cluster";
    // The sender has stopped waiting for that member, so its later messages may have been handled already.
    return this.#peers.size > 0 && to !== this.#self ? "its node has been restarted" : undefined;
  }

  sendTo(owner: RemoteRegion, id: string, message: unknown, sender: ActorRef | undefined): void {
    const from = this.#self, revision = this.#revision;
    owner.receiver.tell({ type: "entity.message", id, message, from, to: owner.uid, revision }, sender);
  }

  /** Handles another region's message. Returns false for one that it does not know. */
  receive(message: RegionMessage, sender: ActorRef): boolean {
    if (message.type === "entity.sync") this.#onSync(message, sender);
    else if (message.type === "entity.report") this.#onReport(message);
    else if (message.type === "entity.done") this.#done.add(message.from);
    else if (message.type !== "entity.returned") return false;
    // Once either node is out of the list, later messages may have overtaken this one.
    else if (this.#hasEnded || !this.#peers.has(message.from)) {
      this.#region.refuse(message.message, sender, "the entity moved while a member was being removed");
    } else this.#region.buffer.addReturned(message.id, new Held(message.message, sender));
    this.#onProgress?.();
    return true;
  }

  onEntityStopped(): void {
    this.#reporter.reportSoon(this.#region.local!.released.size === 0);
    this.#onProgress?.();
  }

  /** Messages between nodes can be lost, so a node that waits asks again at each heartbeat. */
  retryLater(): void {
    const { system, buffer } = this.#region;
    if (this.#hasEnded) return;
    this.#retry ??= system.scheduler.scheduleOnce(system.config.getDuration("cluster.heartbeat-interval"), () => {
      this.#retry = undefined;
      this.#sync();
      this.#region.flushAll();
      this.#warnIfStuck();
      if (buffer.size > 0) this.retryLater();
    });
  }

  /** Call it when the region has stopped. */
  close(): void {
    void this.#service.announce(null);
    this.#end("removed");
  }

  get #hasEnded(): boolean {
    return this.#phase === "left" || this.#phase === "removed";
  }

  #owns(id: string): boolean {
    return this.#isHost && this.#handOver.placement.ownerOf(id)?.uid === this.#self;
  }

  #onView({ revision, nodes, self }: ServiceView): void {
    if (self === undefined || this.#hasEnded || this.#phase === "handed-over") return;
    const { system, ref, local } = this.#region, known = this.#peers;
    this.#revision = revision;
    this.#self = self.member.uid;
    this.#peers = new Map(nodes.map(({ member: { uid, address }, status, isUnreachable }) => {
      const peer = known.get(uid)?.status === status ? known.get(uid)! : {
        uid,
        seed: hashOf(address.toString()),
        status: status as Status,
        receiver: system.actorSelection(new ActorPath(address, ref.path.elements)),
      };
      return [uid, Object.assign(peer, { isUnreachable })];
    }));
    const haveHostsChanged = this.#handOver.update(revision, [...this.#peers.values()], this.#self);
    if (!this.#service.hasLease) local?.release(() => true);
    else if (haveHostsChanged) local?.release((id) => !this.#owns(id));
    if (haveHostsChanged) this.#sync();
    this.#reporter.update(revision, (uid) => this.#peers.has(uid));
    this.#region.flushAll();
    this.#onProgress?.();
  }

  #sync(): void {
    const { awaited, placement: { revision, hosts } } = this.#handOver;
    if (awaited.length === 0) return;
    const sync: Sync = {
      type: "entity.sync",
      from: this.#self,
      revision,
      hosts: hosts.map(({ uid, seed }) => ({ uid, seed })),
    };
    for (const { receiver, isUnreachable } of awaited) if (!isUnreachable) receiver.tell(sync, this.#region.ref);
    this.retryLater();
  }

  #onSync({ from, revision, hosts }: Sync, requester: ActorRef<RegionMessage>): void {
    if (this.#hasEnded) return;
    const { buffer, type } = this.#region, theirs = new Placement(revision, hosts, type.isSingleton);
    for (const id of buffer.ids.filter((id) => theirs.ownerOf(id)?.uid !== this.#self)) {
      for (const { message, sender, inContext } of buffer.takeForeign(id, ({ origin }) => origin!.from === from)) {
        inContext(() => requester.tell({ type: "entity.returned", id, message, from: this.#self }, sender));
      }
    }
    this.#reporter.request(from, revision, requester);
  }

  #onReport(report: Report): void {
    if (this.#hasEnded) return;
    const peer = this.#peers.get(report.from);
    this.#handOver.record(report);
    if (peer?.status === "leaving" && this.#handOver.hasAnswered(peer.uid)) {
      peer.receiver.tell({ type: "entity.done", from: this.#self });
    }
    this.#region.flushAll();
  }

  #describeSelf(): NodeState {
    return {
      from: this.#self,
      isLeaving: this.#peers.get(this.#self)?.status === "leaving",
      released: this.#region.local!.released,
      waitingFor: this.#handOver.waitingFor,
    };
  }

  /** Resolves when this node runs no entity, and no other node needs anything from it. */
  async #handOverAll(): Promise<void> {
    const wasHost = this.#isHost;
    let isKnown: boolean | undefined = undefined;
    const departed = new Promise<void>((resolve) => {
      this.#onProgress = departTogether(this.#region.system, {
        isReady: () =>
          this.#hasEnded ||
          (isKnown !== undefined && !this.#region.local?.size && !(isKnown && this.#isNeeded(wasHost))),
        depart: () => {
          if (!this.#hasEnded) this.#phase = "handed-over";
          resolve();
        },
      });
    });
    if (!this.#hasEnded) this.#phase = "leaving";
    this.#done.clear(); // any so far were meant for an earlier member at this address
    isKnown = !this.#hasEnded && this.#service.hasLease && await this.#service.announce(wasHost ? "leaving" : "sender");
    await Promise.resolve(); // so that every type is a party before the first check
    this.#isHost = false;
    this.#region.local?.release(() => true);
    this.#onProgress!();
    await departed;
  }

  /** Whether a reachable node may still send to this leaving one, or has messages to give back to it. */
  #isNeeded(wasHost: boolean): boolean {
    const isReachable = ({ uid, isUnreachable }: RemoteRegion): boolean => uid !== this.#self && !isUnreachable;
    if (this.#handOver.awaited.some((peer) => isReachable(peer) && !this.#handOver.hasAnswered(peer.uid))) return true;
    return wasHost && [...this.#peers.values()].some((peer) => isReachable(peer) && !this.#done.has(peer.uid));
  }

  #end(phase: "left" | "removed"): void {
    this.#phase = phase;
    this.#isHost = false;
    this.#retry?.cancel();
    this.#reporter.close();
    this.#region.local?.stopAll();
    this.#region.flushAll();
    this.#onProgress?.();
  }

  #warnIfStuck(): void {
    const { system, buffer, type } = this.#region, obstacle = buffer.size > 0 ? this.#describeObstacle() : undefined;
    this.#retriesWhileStuck = obstacle === undefined ? 0 : this.#retriesWhileStuck + 1;
    if (this.#retriesWhileStuck !== RETRIES_BEFORE_WARNING) return;
    system.log.warning(`Messages for ${type.name} are waiting: ${obstacle}`);
  }

  /** An unreachable member is left out, since the cluster has logged it. */
  #describeObstacle(): string | undefined {
    const { name, role } = this.#region.type, { placement, awaited } = this.#handOver;
    if (this.#peers.size === 0) {
      return "this node has not joined the cluster. Call Cluster.get(system).join(), or set cluster.seed-nodes";
    }
    if (placement.hosts.length === 0) {
      return `no member${role === undefined ? "" : ` with the role ${role}`} has started ${name}`;
    }
    const slow = awaited.filter(({ isUnreachable }) => !isUnreachable).map(({ receiver }) => receiver.path.address);
    return slow.length === 0 ? undefined : `the hand-over has not been confirmed by ${slow.join(", ")}`;
  }
}
