import { Address } from "../../actor/addressing/address.ts";
import type { RemovalReason } from "./member.ts";
import { RegistryRefusal } from "./registry.ts";

const FORMAT = 1;
/** The list remembers this many removals, so that a node that missed some revisions can still learn their reasons. */
const MAX_DEPARTURES = 64;

/** A member as the list holds it. */
export interface Entry {
  readonly address: string;
  readonly uid: number;
  readonly roles: readonly string[];
  readonly isUnreachable: boolean;
}

/** What all members agree on. The functions below return the same object when there is nothing to change. */
export interface MemberList {
  /** Oldest first. */
  readonly entries: readonly Entry[];
  readonly departures: readonly (readonly [id: string, reason: RemovalReason])[];
}

export const EMPTY_LIST: MemberList = { entries: [], departures: [] };

/** Names a member and its lease. */
export function idOf(member: { readonly address: string | Address; readonly uid: number }): string {
  return `${member.address}#${member.uid}`;
}

/** Why the member is not in the list, or undefined if it is. */
export function removalOf(list: MemberList, id: string): RemovalReason | undefined {
  if (list.entries.some((entry) => idOf(entry) === id)) return undefined;
  return list.departures.find(([departed]) => departed === id)?.[1] ?? "expired";
}

/** Adds a member in place of any at its address. */
export function withMember(list: MemberList, member: Entry): MemberList {
  if (removalOf(list, idOf(member)) === undefined) return list;
  const rest = without(list, list.entries.filter(({ address }) => address === member.address).map(idOf), "replaced");
  return { ...rest, entries: [...rest.entries, member] };
}

export function without(list: MemberList, ids: readonly string[], reason: RemovalReason): MemberList {
  const gone = list.entries.filter((entry) => ids.includes(idOf(entry)));
  if (gone.length === 0) return list;
  return {
    entries: list.entries.filter((entry) => !gone.includes(entry)),
    departures: [...list.departures, ...gone.map((entry) => [idOf(entry), reason] as const)].slice(-MAX_DEPARTURES),
  };
}

export function withUnreachable(list: MemberList, ids: readonly string[], isUnreachable: boolean): MemberList {
  const changes = (entry: Entry): boolean => entry.isUnreachable !== isUnreachable && ids.includes(idOf(entry));
  if (!list.entries.some(changes)) return list;
  return { ...list, entries: list.entries.map((entry) => changes(entry) ? { ...entry, isUnreachable } : entry) };
}

export function formatList({ entries, departures }: MemberList): string {
  return JSON.stringify({ format: FORMAT, entries, departures });
}

export function parseList(text: string): MemberList {
  try {
    const { format, entries, departures } = JSON.parse(text);
    if (format === FORMAT && entries.every(isEntry) && departures.every(Array.isArray)) return { entries, departures };
  } catch {
    // Refused below, like any other text that is not a list.
  }
  throw new RegistryRefusal(`what it holds is not a member list in format ${FORMAT}`);
}

function isEntry({ address, uid, roles, isUnreachable }: Entry): boolean {
  return Address.parse(address).host !== undefined && typeof uid === "number" && typeof isUnreachable === "boolean" &&
    roles.every((role) => typeof role === "string");
}
