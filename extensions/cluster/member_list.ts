import { Address } from "../../actor/addressing/address.ts";
import type { RemovalReason } from "./member.ts";
import { RegistryRefusal } from "./registry.ts";

const FORMAT = 1;
/** The list remembers this many removals, so that a node that missed some revisions can still learn their reasons. */
const MAX_DEPARTURES = 64;

/** What a member has announced of one service. */
export interface ServiceEntry {
  readonly name: string;
  readonly status: string;
  /** Above that of every member that had announced the service before. */
  readonly order: number;
}

/** A member as the list holds it. */
export interface Entry {
  readonly address: string;
  readonly uid: number;
  readonly roles: readonly string[];
  readonly isUnreachable: boolean;
  /** Version 0.1 does not know this field. It keeps the unknown fields of an entry, but not those of the list. */
  readonly services?: readonly ServiceEntry[];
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

/** Makes the list say exactly `statuses`, by service, of the member `id`. */
export function withStatuses(list: MemberList, id: string, statuses: ReadonlyMap<string, string>): MemberList {
  const member = list.entries.find((entry) => idOf(entry) === id), stored = member?.services ?? [];
  const isCurrent = stored.length === statuses.size &&
    stored.every(({ name, status }) => statuses.get(name) === status);
  if (member === undefined || isCurrent) return list;
  const next = list.entries.flatMap((entry) => entry.services ?? []).reduce(
    (n, { order }) => Math.max(n, order + 1),
    1,
  );
  const services = [...statuses].map(([name, status]) => {
    return { name, status, order: stored.find((service) => service.name === name)?.order ?? next };
  });
  return { ...list, entries: list.entries.map((entry) => entry === member ? { ...entry, services } : entry) };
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

function isEntry({ address, uid, roles, isUnreachable, services = [] }: Entry): boolean {
  return Address.parse(address).host !== undefined && typeof uid === "number" && typeof isUnreachable === "boolean" &&
    roles.every((role) => typeof role === "string") && services.every(isServiceEntry);
}

function isServiceEntry({ name, status, order }: ServiceEntry): boolean {
  return typeof name === "string" && typeof status === "string" && typeof order === "number";
}
