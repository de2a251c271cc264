import type { ActorRef } from "../actor_ref.ts";
import { FRAME_OVERHEAD } from "./frames.ts";

/** Where a message goes: a ref or a selection. */
export interface Route {
  /** The frame that names it, and that frame's payload. */
  readonly kind: number;
  readonly text: string;
  /** Makes a dead letter of a message that will not get there. */
  bounce(message: unknown, sender: ActorRef | undefined, reason: string): void;
}

/** A frame on its way out. For a user's message it also holds what a dead letter needs. */
export interface Letter {
  readonly kind: number;
  readonly payload: Uint8Array | string;
  readonly route: Route | undefined;
  /** The sender as text; empty for none. */
  readonly from: string;
  readonly message: unknown;
  readonly sender: ActorRef | undefined;
}

/** A frame of remoting's own. */
export function controlLetter(kind: number, payload = ""): Letter {
  return { kind, payload, route: undefined, from: "", message: undefined, sender: undefined };
}

/** About how many bytes a letter takes on the wire. */
export function sizeOf(letter: Letter): number {
  return FRAME_OVERHEAD + letter.payload.length;
}

/** Gives a letter up. `reason` completes "was not delivered: …". */
export function bounce(letter: Letter, reason: string): void {
  letter.route?.bounce(letter.message, letter.sender, reason);
}
