import type { ActorRef } from "../../../actor/actor_ref.ts";
import type { StoredList } from "../registry.ts";

/** The name, under `/system`, of the actor that tells a joining node where the registry is. */
export const CONTACT_NAME = "cluster";

/** What the keeper of the list is asked. Each stands for the `Registry` method of that name. */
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
export interface Whereabouts {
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

/** These are lost whenever a node is down, which the cluster reports in its own words. */
export function isClusterMessage(message: unknown): boolean {
  return /^cluster\.(locate|answer|list-changed|(read|write)-list|(read|renew|release)-lease)$/
    .test(typeof (message as Answer).type === "string" ? (message as Answer).type : "");
}
