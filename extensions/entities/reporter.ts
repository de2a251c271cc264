import type { Cancellable, Receiver, Scheduler } from "../../actor/mod.ts";
import { hashOf } from "./placement.ts";
import type { Report } from "./protocol.ts";

/** A report waits until no more entities than this are stopping, so that it stays far below the size of a frame. */
const MAX_STOPPING = 10_000;
/** While entities are stopping, reports are at least this many milliseconds apart. */
const REPORT_INTERVAL = 5;

/** What a report says of its node. */
export interface NodeState extends Pick<Report, "from" | "isLeaving" | "waitingFor"> {
  /** The ids that the node has given up, and that still run there. */
  readonly released: ReadonlySet<string>;
}

/**
 * Answers other nodes' `Sync`s, once this node has acted on their version of the member list. It reports again as
 * entities stop, so that a slow entity holds up no other, not even one that it is waiting for.
 */
export class Reporter {
  readonly #scheduler: Scheduler;
  readonly #state: () => NodeState;
  /** By the node that asked. A request stays until it has had a report with nothing stopping. */
  readonly #requests = new Map<number, { revision: number; requester: Receiver<Report> }>();
  #revision = 0;
  #timer: Cancellable | undefined;

  constructor(scheduler: Scheduler, state: () => NodeState) {
    this.#scheduler = scheduler;
    this.#state = state;
  }

  request(from: number, revision: number, requester: Receiver<Report>): void {
    this.#requests.set(from, { revision, requester });
    this.#report([from]);
  }

  /** Call it after this node has told the entities that it does not own by this version to stop. */
  update(revision: number, isMember: (uid: number) => boolean): void {
    this.#revision = revision;
    for (const [uid, request] of this.#requests) {
      if (request.revision <= revision && !isMember(uid)) this.#requests.delete(uid);
    }
    this.#report();
  }

  /** Call it when an entity has stopped. */
  reportSoon(wasLast: boolean): void {
    if (this.#requests.size === 0) return;
    if (wasLast) return this.#report();
    this.#timer ??= this.#scheduler.scheduleOnce(REPORT_INTERVAL, () => {
      this.#timer = undefined;
      this.#report();
    });
  }

  close(): void {
    this.#timer?.cancel();
    this.#requests.clear();
  }

  #report(uids: number[] = [...this.#requests.keys()]): void {
    const due = uids.filter((uid) => this.#requests.get(uid)!.revision <= this.#revision);
    if (due.length === 0) return;
    const { released, ...state } = this.#state();
    if (released.size > MAX_STOPPING) return;
    const stopping = Array.from(released, hashOf);
    for (const uid of due) {
      const { revision, requester } = this.#requests.get(uid)!;
      if (stopping.length === 0) this.#requests.delete(uid);
      requester.tell({ type: "entity.report", ...state, revision, stopping });
    }
  }
}
