import { formatDuration } from "../../conf/duration.ts";

/** The member list as a registry holds it. */
export interface StoredList {
  readonly revision: number;
  readonly text: string;
}

/**
 * The one authority on a cluster's membership: a list that changes by compare-and-set, and a lease for each member,
 * which expires without notice when it has not been renewed for the lease duration.
 *
 * Revisions start at 1 and only grow, and 0 stands for "none". All leases share one sequence of them, so their
 * revisions tell which was renewed later. A call that rejects may still have had its effect.
 */
export interface Registry {
  /** Names it in errors and logs. */
  readonly description: string;
  /** The list, if its revision is above `known`. */
  readList(known: number): Promise<StoredList | undefined>;
  /** Replaces the list if its revision is `expected`, and gives the new revision. Undefined if it is not. */
  writeList(text: string, expected: number): Promise<number | undefined>;
  /** Tells `listener` of new lists while this client holds a lease. One may be lost, or come out of order. */
  watchList(listener: (list: StoredList) => void): void;
  /** Creates or renews a lease if its revision is `expected`, and gives the new revision. Undefined if it is not. */
  renewLease(id: string, expected: number): Promise<number | undefined>;
  /** The revision of a lease, unless it has expired or been released. */
  readLease(id: string): Promise<number | undefined>;
  releaseLease(id: string): Promise<void>;
  /** Stops watching. */
  close(): void;
}

/** This node's config does not fit the registry, so trying again is of no use. */
export class RegistryRefusal extends Error {}

/** A node that expects a longer lease than the registry grants would still act as a member after its removal. */
export function checkLeaseDuration(ours: number, theirs: number, remedy: string): void {
  if (ours === theirs) return;
  const describe = (duration: number): string => duration === Infinity ? "for ever" : formatDuration(duration);
  throw new RegistryRefusal(
    `its leases last ${describe(theirs)}, but this node's would last ${describe(ours)}. Give every node the same ` +
      `cluster.heartbeat-interval, unreachable-after and auto-down-unreachable-after${remedy}`,
  );
}
