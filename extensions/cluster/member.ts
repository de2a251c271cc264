import type { Address } from "../../actor/addressing/address.ts";

/** One system, from its join until its removal. A node that restarts at the same address is another member. */
export interface Member {
  /** Where the system is. */
  readonly address: Address;
  /** Tells this member from others that had or will have its address. */
  readonly uid: number;
  /** Its `cluster.roles`. */
  readonly roles: readonly string[];
}

/** The cluster as one node sees it. It never changes: `cluster.state` gives a new one after each change. */
export interface ClusterState {
  /** Every member, oldest first, the unreachable ones included. Empty before joining and after being removed. */
  readonly members: readonly Member[];
  /** The members that have stopped renewing their lease; on a node that has lost the registry, all the others. */
  readonly unreachable: readonly Member[];
}

/**
 * Why a member was removed: it `left`, it was `downed` by a call to `down`, its lease `expired`, or it was `replaced`
 * by a node that joined from the same address.
 */
export type RemovalReason = "left" | "downed" | "expired" | "replaced";
