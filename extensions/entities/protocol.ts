// What the regions of one entity type tell each other. Nodes are named by their member's uid.
import { markEnvelope, markOrderedToolkitTraffic } from "../../actor/messaging/toolkit_traffic.ts";
import { actorNameOf } from "./names.ts";
import type { Host } from "./placement.ts";

// The hand-over counts on these staying in order with the entities' messages.
markOrderedToolkitTraffic("entity.sync", "entity.report", "entity.done");
for (const tag of ["entity.message", "entity.returned"]) {
  markEnvelope(tag, ({ id, message }: Envelope) => ({ message, child: actorNameOf(id) }));
}

/** What a node announces in the member list. A host goes on to "leaving", and never back. */
export type Status = "host" | "leaving" | "sender";

/** Says which node sent a message here, and why. */
export interface Origin {
  readonly from: number;
  /** The member that it takes for the owner. That may be an earlier member at this address. */
  readonly to: number;
  /** Its version of the member list. */
  readonly revision: number;
}

/** A message for an entity, on its way to its owner. */
export interface Envelope extends Origin {
  readonly type: "entity.message";
  readonly id: string;
  readonly message: unknown;
}

/**
 * Sent to every host and leaver when the hosts have changed. It says: "From now on I send by this list of hosts. Give
 * back what you hold of mine that belongs elsewhere, and report when you know this list too."
 */
export interface Sync {
  readonly type: "entity.sync";
  readonly from: number;
  readonly revision: number;
  readonly hosts: readonly Host[];
}

/** A message that goes back to its sender's node, ahead of the `Report`. */
export interface Returned {
  readonly type: "entity.returned";
  readonly id: string;
  readonly message: unknown;
  readonly from: number;
}

/** The answer to a `Sync`. It is sent again as entities stop, until `stopping` is empty. */
export interface Report {
  readonly type: "entity.report";
  readonly from: number;
  /** That of the `Sync`. */
  readonly revision: number;
  readonly isLeaving: boolean;
  /** The hashes of the ids that this node has given up, but whose actors still run. */
  readonly stopping: readonly number[];
  /** The older nodes that have not yet told this one that they stopped its share. */
  readonly waitingFor: readonly number[];
}

/** Tells a leaver that this node sends it nothing more, and has got back what the leaver held. */
export interface Done {
  readonly type: "entity.done";
  readonly from: number;
}

export type RegionMessage = Envelope | Sync | Returned | Report | Done;

export function isEnvelope(message: unknown): message is Envelope {
  return (message as RegionMessage).type === "entity.message";
}
