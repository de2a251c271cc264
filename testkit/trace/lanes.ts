import type { ActorPath } from "../../actor/addressing/actor_path.ts";
import { type ActorRef, recipientOf } from "../../actor/actor_ref.ts";
import type { Address } from "../../actor/addressing/address.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";

/** An actor, or the test itself, on one node. */
export interface Lane {
  readonly node: string;
  readonly name: string;
}

/** Names the lanes of the systems that share a trace. */
export class Lanes {
  readonly #nodes = new Map<SystemCore, string>();
  readonly #byRef = new WeakMap<ActorRef, Lane>();

  addNode(core: SystemCore, name: string): void {
    this.#nodes.set(core, name);
  }

  /** The name of the traced node at `address`, if there is one. */
  nodeAt(address: Address): string | undefined {
    for (const [core, name] of this.#nodes) if (core.address.equals(address)) return name;
    return undefined;
  }

  of(ref: ActorRef): Lane {
    let lane = this.#byRef.get(ref);
    if (lane === undefined) this.#byRef.set(ref, lane = this.at(ref.path, recipientOf(ref).core));
    return lane;
  }

  /** What is no actor, such as an ask's reply address or the lack of a sender, is in the lane of the test. */
  at({ address, elements }: ActorPath, seenFrom: SystemCore): Lane {
    const node = (seenFrom.isLocal(address) ? this.#nodes.get(seenFrom) : this.nodeAt(address)) ?? address.toString();
    if (elements[0] === "temp" || elements[0] === "deadLetters") return { node, name: "(test)" };
    return { node, name: elements.slice(elements[0] === "user" && elements.length > 1 ? 1 : 0).join("/") || "/" };
  }

  /** Draws what is sent to `replyAddress` in the lane of the actor that asked, which is the first to use it. */
  assign(replyAddress: ActorRef, lane: Lane): void {
    if (!this.#byRef.has(replyAddress)) this.#byRef.set(replyAddress, lane);
  }
}
