import { hashOf, type Host, Placement } from "./placement.ts";
import type { Report, Status } from "./protocol.ts";

/** A node that has announced the entity type. */
export interface Peer extends Host {
  readonly status: Status;
}

interface Heard extends Omit<Report, "stopping"> {
  readonly stopping: ReadonlySet<number>;
}

/**
 * What one node knows of the entities that are moving, from the member list and the other nodes' reports. It answers
 * two questions: may a message go to an id's new owner, and may this node start the id. It sends nothing itself.
 *
 * A node that is out of the member list is waited for no longer.
 */
export class HandOver<P extends Peer = Peer> {
  placement: Placement<P>;
  /** The other hosts and leavers from which a final report on the current placement is missing. */
  awaited: readonly P[] = [];
  readonly #isByAge: boolean;
  readonly #reports = new Map<number, Heard>();
  /** The hosts and leavers, oldest first. */
  #nodes: readonly P[] = [];
  #self = 0;
  /** The placements that this node has sent by since nothing was awaited, the current one last. */
  #placements: Placement<P>[] = [];

  constructor(isByAge: boolean) {
    this.#isByAge = isByAge;
    this.placement = new Placement<P>(0, [], isByAge);
  }

  /** Takes a new version of the member list, and says whether the hosts or leavers have changed. */
  update(revision: number, peers: readonly P[], self: number): boolean {
    const nodes = peers.filter(({ status }) => status !== "sender"), before = this.#nodes;
    const isSame = nodes.length === before.length &&
      nodes.every(({ uid, status }, at) => uid === before[at].uid && status === before[at].status);
    this.#self = self;
    if (isSame) return false;
    this.#nodes = nodes;
    this.placement = new Placement(revision, nodes.filter(({ status }) => status === "host"), this.#isByAge);
    this.#placements.push(this.placement);
    for (const uid of this.#reports.keys()) if (!this.#has(uid)) this.#reports.delete(uid);
    this.#updateAwaited();
    return true;
  }

  record(report: Report): void {
    if (!this.#has(report.from)) return;
    this.#reports.set(report.from, { ...report, stopping: new Set(report.stopping) });
    this.#updateAwaited();
  }

  /** Whether a node has given back all the messages that the current placement puts elsewhere. */
  hasAnswered(uid: number): boolean {
    return this.#revisionOf(uid) >= this.placement.revision;
  }

  /** False while a former owner of `id` may hold earlier messages from this node, which must go first. */
  maySend(id: string): boolean {
    const placements = this.#placements;
    for (let at = 1; at < placements.length; at++) {
      const former = placements[at - 1].ownerOf(id)?.uid, next = placements[at];
      if (former === undefined || former === this.#self || former === next.ownerOf(id)?.uid) continue;
      if (this.#has(former) && this.#revisionOf(former) < next.revision) return false;
    }
    return true;
  }

  /** For an id that this node owns: false while another member may still be running it. */
  mayStart(id: string): boolean {
    if (this.awaited.length === 0) return true;
    const hash = hashOf(id);
    for (const { stopping } of this.#reports.values()) if (stopping.has(hash)) return false;
    return !this.#mayRunOnLeaver(id) && !this.#mayRunOnOlderNode(id);
  }

  /** The older nodes that may still run a part of this node's share. */
  get waitingFor(): number[] {
    return this.#older.filter(({ uid }) => this.#reports.get(uid)?.stopping.size !== 0).map(({ uid }) => uid);
  }

  /** A leaver that ranks above this node may have owned the id until it announced that it leaves. */
  #mayRunOnLeaver(id: string): boolean {
    const rivals = this.#nodes.filter(({ uid, status }) =>
      uid === this.#self || (status === "leaving" && !this.#reports.get(uid)?.isLeaving)
    );
    return this.placement.firstOf(rivals, id)?.uid !== this.#self;
  }

  /**
   * A younger host has always known this one, but an older one may not, until it has reported. Yet one silent host
   * need not hold up every id: the older host that ranks first vouches for the others, except those it still waits for.
   */
  #mayRunOnOlderNode(id: string): boolean {
    const older = this.#older, silent = older.filter(({ uid }) => !this.#reports.has(uid));
    if (silent.length === 0) return false;
    if (silent.some(({ status }) => status === "leaving")) return true;
    const first = this.placement.firstOf(older.filter(({ status }) => status === "host"), id)!;
    const report = this.#reports.get(first.uid);
    return report === undefined || silent.some(({ uid }) => report.waitingFor.includes(uid));
  }

  get #older(): readonly P[] {
    return this.#nodes.slice(0, Math.max(0, this.#nodes.findIndex(({ uid }) => uid === this.#self)));
  }

  #has(uid: number): boolean {
    return this.#nodes.some((node) => node.uid === uid);
  }

  #revisionOf(uid: number): number {
    return this.#reports.get(uid)?.revision ?? 0;
  }

  #updateAwaited(): void {
    this.awaited = this.#nodes.filter(({ uid }) =>
      uid !== this.#self && (!this.hasAnswered(uid) || this.#reports.get(uid)!.stopping.size > 0)
    );
    if (this.awaited.length === 0) this.#placements = [this.placement];
  }
}
