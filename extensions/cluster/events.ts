import { registerMessageClass } from "../../actor/remote/mod.ts";
import type { Member, RemovalReason } from "./member.ts";

/** The class of all membership events. Subscribe to it on `system.eventStream` to get every one. */
export abstract class ClusterEvent {
  /** The member that the event is about. */
  readonly member: Member;

  /** Makes the event, for comparing with one that was received. */
  constructor(member: Member) {
    this.member = member;
  }
}

/** A member has joined. A node that joins gets one for each member, itself included. */
export class MemberUp extends ClusterEvent {}

/** A member has stopped renewing its lease, or this node has lost the registry and cannot tell. */
export class UnreachableMember extends ClusterEvent {}

/** A member that was unreachable is back. */
export class ReachableMember extends ClusterEvent {}

/** A member is gone for good. On that member's own node it is the last event. */
export class MemberRemoved extends ClusterEvent {
  /** Why it was removed. */
  readonly reason: RemovalReason;

  /** Makes the event, for comparing with one that was received. */
  constructor(member: Member, reason: RemovalReason) {
    super(member);
    this.reason = reason;
  }
}

// These events describe one node's view, so they are never serialized, not even under `test.serialize-messages`.
for (const kind of [MemberUp, UnreachableMember, ReachableMember, MemberRemoved]) {
  registerMessageClass(kind, { localOnly: true });
}
