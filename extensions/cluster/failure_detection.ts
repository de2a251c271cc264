import type { Lease } from "./lease.ts";
import { type Entry, idOf, type MemberList, without, withUnreachable } from "./member_list.ts";
import type { Registry } from "./registry.ts";

/**
 * Checks the leases of the members after `selfId`, taking the list as a ring. It stops at the first live member, which
 * checks the ones after it. So a heartbeat costs each member one read, however large the cluster is.
 *
 * Resolves with a function that applies the findings to the member list.
 */
export async function checkSuccessors(
  registry: Registry,
  entries: readonly Entry[],
  selfId: string,
  ownLease: Lease,
): Promise<(list: MemberList) => MemberList> {
  const ids = entries.map(idOf), position = ids.indexOf(selfId);
  const expired: string[] = [], silent: string[] = [], alive: string[] = [];
  for (const id of [...ids.slice(position + 1), ...ids.slice(0, position)]) {
    // Take the test before the read. Our renewals during a slow read would make the other member look silent.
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
 * The members at the head of the list whose leases have expired. After a whole cluster has died, no member is left to
 * remove them, so a joining node does it.
 */
export async function findExpired(registry: Registry, entries: readonly Entry[]): Promise<string[]> {
  const expired: string[] = [];
  for (const id of entries.map(idOf)) {
    if (await registry.readLease(id) !== undefined) break;
    expired.push(id);
  }
  return expired;
}
