import { Buffer } from "node:buffer";
import { ActorPath } from "../../addressing/actor_path.ts";
import { DeadRecipient } from "../../events/dead_letters.ts";
import { Identify } from "../../messaging/messages.ts";
import { encodeMessage } from "../codec/codec.ts";
import type { RemotingContext } from "../context.ts";
import { frame } from "../frames.ts";
import { Frame } from "./protocol.ts";

/** Keeps each recipient alive as long as its owner, since the ref table holds refs weakly. */
const recipients = new WeakMap<object, DeadRecipient>();

/**
 * A node of revision 1 sends no acks, but it answers `Identify`, and its answer shows that all earlier messages on the
 * connection arrived. Returns the frames of such a request. `onAnswer` is called for each answer while `owner` lives.
 */
export function identifyRequest({ core, codec }: RemotingContext, owner: object, onAnswer: () => void): Uint8Array {
  const path = new ActorPath(core.address, ["temp", "receipts"]);
  const recipient = new DeadRecipient(core, () => path, "", core.nextUid());
  recipient.deliver = onAnswer;
  recipients.set(owner, recipient);
  return Buffer.concat([
    frame(Frame.toSelection, "/temp/receipts"),
    frame(Frame.from, codec.refs.textOf(recipient.ref)),
    frame(Frame.message, encodeMessage(new Identify(), codec)),
  ]);
}
