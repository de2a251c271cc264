import { Buffer } from "node:buffer";
import { type ActorRef, recipientOf } from "../../actor_ref.ts";
import type { Address } from "../../addressing/address.ts";
import { pendingRequestOf } from "../../messaging/request_tracker.ts";
import { decodeMessage, encodeMessage } from "../codec/codec.ts";
import type { RemotingContext } from "../context.ts";
import { forEachFrame, textOf } from "../frames.ts";
import { readSelection, type RemoteRecipient, SelectionRoute } from "../remote_recipient.ts";
import { Frame } from "./protocol.ts";
import type { Envelope, Route, Segment } from "./send_queue.ts";

/** Such as "3 messages to troupe://…". */
export function messagesTo(count: number, to: Address): string {
  return `${count} ${count === 1 ? "message" : "messages"} to ${to}`;
}

/** Warns of messages whose fate is unknown. `reason` says what happened to their connection. */
export function reportPossiblyLost(node: RemotingContext, to: Address, count: number, reason: string): void {
  if (count === 0) return;
  node.counters.possiblyLost += count;
  node.core.log.warning(`${messagesTo(count, to)} may have been lost: ${reason}`);
}

/** Makes a dead letter of each message in `segments`, decoding those whose original was not kept. */
export function toDeadLetters(node: RemotingContext, to: Address, segments: Segment[], reason: string): void {
  let unreadable = 0;
  for (const { bytes, originals } of segments) {
    let kind = 0, recipient = "", from = "", index = 0, route: Route | undefined;
    forEachFrame(bytes, (frameKind, payload) => {
      if (frameKind === Frame.from) from = textOf(payload);
      else if (frameKind === Frame.toRef || frameKind === Frame.toSelection) {
        [kind, recipient, route] = [frameKind, textOf(payload), undefined];
      } else if (frameKind === Frame.message) {
        let envelope: Envelope;
        try {
          envelope = originals?.[index++] ?? rebuild(node, route ??= routeOf(node, to, kind, recipient), from, payload);
        } catch {
          return void unreadable++;
        }
        envelope.route.toDeadLetter(envelope.message, envelope.sender, reason);
      }
    });
  }
  reportPossiblyLost(node, to, unreadable, reason);
}

function routeOf({ core, codec }: RemotingContext, to: Address, kind: number, text: string): Route {
  if (kind === Frame.toSelection) return new SelectionRoute(core, readSelection(text, to));
  return recipientOf(codec.refs.resolve(text)) as RemoteRecipient;
}

function rebuild(node: RemotingContext, route: Route, from: string, payload: Uint8Array): Envelope {
  const sender = from === "" ? undefined : node.codec.refs.resolve(from);
  return { route, sender, message: pendingRequest(node, sender, payload) ?? decodeMessage(payload, node.codec) };
}

/** An ask fails at once only if its very request becomes a dead letter, so that object takes the place of a copy. */
function pendingRequest({ codec }: RemotingContext, sender: ActorRef | undefined, payload: Uint8Array): unknown {
  const request = sender && pendingRequestOf(sender);
  if (request === undefined || codec.transfers !== undefined) return undefined; // encoding would move its bytes
  return Buffer.compare(encodeMessage(request, codec), payload) === 0 ? request : undefined;
}
