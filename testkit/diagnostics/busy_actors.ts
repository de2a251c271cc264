import { type ActorRef, recipientOf } from "../../actor/actor_ref.ts";
import { Cell } from "../../actor/cell/cell.ts";
import { subtreeOf } from "../../actor/cell/lifecycle.ts";

/** The actors from `top` down that are inside an async handler or hook. */
export function busyCells(top: Cell): Cell[] {
  return subtreeOf(top).filter((cell) => cell.isBusy);
}

/** Whether `ref` is a local actor with turns of its own. A probe, a `TestActorRef` and an ask receive inside `tell`. */
export function isOrdinaryActor(ref: ActorRef): boolean {
  const cell = recipientOf(ref);
  return cell instanceof Cell && cell.dispatcher === cell.core.dispatcher;
}
