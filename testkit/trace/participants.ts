import type { ActorPath } from "../../actor/addressing/actor_path.ts";
import { type ActorRef, recipientOf } from "../../actor/actor_ref.ts";
import type { Address } from "../../actor/addressing/address.ts";
import type { Recipient } from "../../actor/messaging/recipient.ts";

/** An actor, or the test itself, on one node. */
export interface Participant {
  readonly node: string;
  readonly name: string;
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
    if (participant === undefined) this.#byRef.set(ref, participant = this.at(ref.path, recipientOf(ref).core));
    return participant;
  }

  /** A path that names no actor, such as an ask's reply address or a missing sender, counts as the test. */
  at({ address, elements }: ActorPath, seenFrom: Recipient["core"]): Participant {
    const node = (seenFrom.isLocal(address) ? this.#nodes.get(seenFrom) : this.nodeAt(address)) ?? address.toString();
    if (elements[0] === "temp" || elements[0] === "deadLetters") return { node, name: "(test)" };
    return { node, name: elements.slice(elements[0] === "user" && elements.length > 1 ? 1 : 0).join("/") || "/" };
  }

  /** Shows replies to `replyAddress` as going to the actor that asked. Only the first call for an address counts. */
  assign(replyAddress: ActorRef, participant: Participant): void {
    if (!this.#byRef.has(replyAddress)) this.#byRef.set(replyAddress, participant);
  }
}
