import type { ActorPath } from "../../actor/addressing/actor_path.ts";
import { type ActorRef, recipientOf } from "../../actor/actor_ref.ts";
import type { Address } from "../../actor/addressing/address.ts";
import { Cell } from "../../actor/cell/cell.ts";
import type { Recipient } from "../../actor/messaging/recipient.ts";

/** An actor, or the test itself, on one node. */
export interface Participant {
  readonly node: string;
  readonly name: string;
  /** Set for the test's own code, and for the probes and other actors whose state the test reads directly. */
  readonly isTest?: boolean;
}

/** An actor's path, without the `/user` that most have. */
export function actorName({ elements }: ActorPath): string {
  return elements.slice(elements[0] === "user" && elements.length > 1 ? 1 : 0).join("/") || "/";
}

/** Names the participants of the systems that share a trace. */
export class Participants {
  readonly #nodes = new Map<Recipient["core"], string>();
  readonly #byRef = new WeakMap<ActorRef, Participant>();

  addNode(core: Recipient["core"], name: string): void {
    this.#nodes.set(core, name);
  }

  /** The name of the traced node at `address`, if there is one. */
  nodeAt(address: Address): string | undefined {
    for (const [core, name] of this.#nodes) if (core.address.equals(address)) return name;
    return undefined;
  }

  of(ref: ActorRef): Participant {
    let participant = this.#byRef.get(ref);
    if (participant !== undefined) return participant;
    const recipient = recipientOf(ref);
    participant = this.at(ref.path, recipient.core);
    const runsOnCaller = recipient instanceof Cell && recipient.dispatcher !== recipient.core.dispatcher;
    if (runsOnCaller) participant = { ...participant, isTest: true };
    this.#byRef.set(ref, participant);
    return participant;
  }

  /** A path that names no actor, such as an ask's reply address or a missing sender, counts as the test. */
  at(path: ActorPath, seenFrom: Recipient["core"]): Participant {
    const { address, elements } = path;
    const node = (seenFrom.isLocal(address) ? this.#nodes.get(seenFrom) : this.nodeAt(address)) ?? address.toString();
    if (elements[0] === "temp" || elements[0] === "deadLetters") return { node, name: "(test)", isTest: true };
    return { node, name: actorName(path) };
  }

  /** Shows replies to `replyAddress` as going to the actor that asked. Only the first call for an address counts. */
  assign(replyAddress: ActorRef, participant: Participant): void {
    if (!this.#byRef.has(replyAddress)) this.#byRef.set(replyAddress, participant);
  }
}
