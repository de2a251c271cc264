import type { Lease } from "./lease.ts";
import { type Entry, idOf, type MemberList, without, withUnreachable } from "./member_list.ts";
import type { Registry } from "./registry.ts";

/**
 * Reads the leases of the members that follow `selfId` in the list, taken as a ring, as far as the first that is being
 * renewed: that member looks after the ones behind it. So every member is watched at the cost of one read each for a
 * heartbeat, where watching all leases would cost the square of the cluster's size.
 *
 * Resolves with the change that the findings call for.
 */
export async function inspectSuccessors(
  registry: Registry,
  entries: readonly Entry[],
  selfId: string,
  ownLease: Lease,
): Promise<(list: MemberList) => MemberList> {
  const ids = entries.map(idOf), position = ids.indexOf(selfId);
  const expired: string[] = [], silent: string[] = [], alive: string[] = [];
  for (const id of [...ids.slice(position + 1), ...ids.slice(0, position)]) {
    // Judged by the renewals from before the read: later ones would make a slow answer look like silence.
    const isSilent = ownLease.silenceTest();
    const revision = await registry.readLease(id);
    if (revision === undefined) expired.push(id);
    else if (isSilent(revision) === true) silent.push(id);
    else if (isSilent(revision) === false) alive.push(id);
    if (alive.length > 0) break;
  }
  return (list) => withUnreachable(withUnreachable(without(list, expired, "expired"), silent, true), alive, false);
}

/**
 * The members at the head of the list whose leases have expired. After a whole cluster has died that is all of them,
 * and nobody is left to remove them but the next node to join.
 */
export async function findExpired(registry: Registry, entries: readonly Entry[]): Promise<string[]> {
  const expired: string[] = [];
  for (const id of entries.map(idOf)) {
    if (await registry.readLease(id) !== undefined) break;
    expired.push(id);
  }
  return expired;
}
