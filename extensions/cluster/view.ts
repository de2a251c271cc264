import { Address } from "../../actor/addressing/address.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import { type ClusterEvent, MemberRemoved, MemberUp, ReachableMember, UnreachableMember } from "./events.ts";
import type { ClusterState, Member, RemovalReason } from "./member.ts";
import { type Entry, idOf, removalOf } from "./member_list.ts";
import type { Snapshot } from "./membership.ts";

const NO_MEMBERS = stateOf([], []);

function stateOf(members: Member[], unreachable: Member[]): ClusterState {
  return Object.freeze({ members: Object.freeze(members), unreachable: Object.freeze(unreachable) });
}

function toMember({ address, uid, roles }: Entry): Member {
  return Object.freeze({ address: Address.parse(address), uid, roles: Object.freeze([...roles]) });
}

function difference(these: readonly Member[], those: readonly Member[]): Member[] {
  const excluded = new Set(those);
  return these.filter((member) => !excluded.has(member));
}

/** Turns member lists into the state and the events that users see. A member is the same object until its removal. */
export class ClusterView {
  state: ClusterState = NO_MEMBERS;
  readonly #core: SystemCore;
  readonly #onEnd: () => void;
  #byId = new Map<string, Member>();

  constructor(core: SystemCore, onEnd: () => void) {
    this.#core = core;
    this.#onEnd = onEnd;
  }

  /** A member of the latest list. */
  memberOf(id: string): Member {
    return this.#byId.get(id)!;
  }

  changed({ list, selfId, hasLostRegistry }: Snapshot): void {
    const before = this.state, known = this.#byId;
    this.#byId = new Map(list.entries.map((entry) => [idOf(entry), known.get(idOf(entry)) ?? toMember(entry)]));
    const members = [...this.#byId.values()], self = this.#byId.get(selfId);
    const unreachable = members.filter((member, at) =>
      member !== self && (hasLostRegistry || list.entries[at].isUnreachable)
    );
    const removed = difference(before.members, members);
    const events = [
      ...removed.map((member) => new MemberRemoved(member, removalOf(list, idOf(member))!)),
      ...difference(members, before.members).map((member) => new MemberUp(member)),
      ...difference(unreachable, before.unreachable).map((member) => new UnreachableMember(member)),
      ...difference(before.unreachable, [...unreachable, ...removed]).map((member) => new ReachableMember(member)),
    ];
    if (events.length > 0) this.state = stateOf(members, unreachable);
    for (const event of events) this.#publish(event);
  }

  ended(selfId: string, reason: RemovalReason): void {
    const self = this.#byId.get(selfId);
    this.state = NO_MEMBERS;
    this.#onEnd();
    if (self !== undefined) this.#publish(new MemberRemoved(self, reason));
  }

  #publish(event: ClusterEvent): void {
    const { log, eventStream } = this.#core, subject = `Cluster member ${event.member.address}`;
    if (event instanceof MemberRemoved) log.info(`${subject} is removed: ${event.reason}`);
    else if (event instanceof UnreachableMember) log.warning(`${subject} is unreachable`);
    else log.info(`${subject} is ${event instanceof MemberUp ? "up" : "reachable again"}`);
    eventStream.publish(event);
  }
}
