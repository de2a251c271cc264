import { hashOf } from "../../actor/patterns/routing/logic.ts";
import { scramble } from "../../actor/runtime/random.ts";

export { hashOf };

/** A node that runs, or has run, entities. */
export interface Host {
  readonly uid: number;
  /** The hash of its address, so that a node which restarts at its address gets the same share. */
  readonly seed: number;
}

/**
 * Says which host owns an id, by rendezvous hashing: each id ranks all hosts, and the first owns it. So an id moves
 * only when its own first host comes or goes. Nodes of different releases must rank alike.
 */
export class Placement<H extends Host = Host> {
  /** The version of the member list in which this node first saw these hosts. */
  readonly revision: number;
  /** Oldest first. */
  readonly hosts: readonly H[];
  readonly #isByAge: boolean;

  /** With `isByAge` the oldest host ranks first, so that a join moves nothing. */
  constructor(revision: number, hosts: readonly H[], isByAge: boolean) {
    this.revision = revision;
    this.hosts = hosts;
    this.#isByAge = isByAge;
  }

  ownerOf(id: string): H | undefined {
    return this.firstOf(this.hosts, id);
  }

  /** The one of `hosts`, oldest first, that ranks first for `id`. */
  firstOf(hosts: readonly H[], id: string): H | undefined {
    if (this.#isByAge || hosts.length <= 1) return hosts[0];
    const hash = hashOf(id);
    let first: H | undefined, best = -1;
    for (const host of hosts) {
      const score = scramble(hash ^ host.seed) >>> 0;
      if (score <= best) continue;
      first = host;
      best = score;
    }
    return first;
  }
}
