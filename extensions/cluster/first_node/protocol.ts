import type { ActorRef } from "../../../actor/actor_ref.ts";
import { markToolkitTraffic } from "../../../actor/messaging/toolkit_traffic.ts";
import type { StoredList } from "../registry.ts";

markToolkitTraffic(
  "cluster.locate",
  "cluster.answer",
  "cluster.list-changed",
  "cluster.read-list",
  "cluster.write-list",
  "cluster.renew-lease",
  "cluster.read-lease",
  "cluster.release-lease",
);

/** The name, under `/system`, of the actor that tells a joining node where the registry is. */
export const CONTACT_NAME = "cluster";

/** A request to the registry actor. Each stands for the `Registry` method of that name. */
export type Request =
  | { readonly type: "cluster.read-list"; readonly known: number }
  | { readonly type: "cluster.write-list"; readonly text: string; readonly expected: number }
  | { readonly type: "cluster.renew-lease"; readonly id: string; readonly expected: number; readonly watcher: ActorRef }
  | { readonly type: "cluster.read-lease"; readonly id: string }
  | { readonly type: "cluster.release-lease"; readonly id: string };

export interface Locate {
  readonly type: "cluster.locate";
}

/** The answer to `Locate`. */
export interface RegistryLocation {
  /** The registry actor. Released nodes read this field by its name. */
  readonly keeper: ActorRef<Request>;
  readonly leaseDuration: number;
}

export interface Answer<T = unknown> {
  readonly type: "cluster.answer";
  readonly value: T;
}

/** Sent to the watcher of every lease after each write. */
export interface ListChanged extends StoredList {
  readonly type: "cluster.list-changed";
}

export function answer<T>(value: T): Answer<T> {
  return { type: "cluster.answer", value };
}
