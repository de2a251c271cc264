import type { ActorRef } from "../actor_ref.ts";
import { FRAME_OVERHEAD } from "./frames.ts";

/** Where a message goes: a ref or a selection. */
export interface Route {
  /** The frame that names it, and that frame's payload. */
  readonly kind: number;
  readonly text: string;
  /** Makes a dead letter of a message that will not get there. */
  toDeadLetter(message: unknown, sender: ActorRef | undefined, reason: string): void;
}

/** A frame on its way out. For a user's message it also holds what a dead letter needs. */
export interface OutboundFrame {
  readonly kind: number;
  readonly payload: Uint8Array | string;
  readonly route: Route | undefined;
  /** The sender as text; empty for none. */
  readonly from: string;
  readonly message: unknown;
  readonly sender: ActorRef | undefined;
}

/** A frame of remoting's own. */
export function protocolFrame(kind: number, payload = ""): OutboundFrame {
  return { kind, payload, route: undefined, from: "", message: undefined, sender: undefined };
}

/** About how many bytes a frame takes on the wire. */
export function sizeOf(frame: OutboundFrame): number {
  return FRAME_OVERHEAD + frame.payload.length;
}

/** Makes a dead letter of the frame's message, if it has one. `reason` completes "was not delivered: …". */
export function toDeadLetter(frame: OutboundFrame, reason: string): void {
  frame.route?.toDeadLetter(frame.message, frame.sender, reason);
}
