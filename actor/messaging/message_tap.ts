import type { ActorPath } from "../addressing/actor_path.ts";
import type { ActorRef } from "../actor_ref.ts";

/**
 * Observes a system's messages. Without a tap, a message costs one comparison more.
 * @internal
 */
export interface MessageTap {
  /** `tell` was called. What this throws reaches the caller of `tell`, and the message is not sent. */
  sent?(recipient: ActorRef, message: unknown, sender: ActorRef): void;
  /** A message is leaving for a selection in another system, where it has no ref yet. Must not throw. */
  sentToRemote?(pattern: ActorPath, message: unknown, sender: ActorRef): void;
  /** The recipient's handler is about to run, or an ask has its reply. Must not throw. */
  received?(recipient: ActorRef, message: unknown, sender: ActorRef): void;
  /** A timer is about to deliver `message`. Must not throw. */
  timerFired?(recipient: ActorRef, message: unknown): void;
}

/** A tap that calls `first`, then `second`. */
export function joinTaps(first: MessageTap, second: MessageTap): MessageTap {
  return {
    sent(recipient, message, sender) {
      first.sent?.(recipient, message, sender);
      second.sent?.(recipient, message, sender);
    },
    sentToRemote(pattern, message, sender) {
      first.sentToRemote?.(pattern, message, sender);
      second.sentToRemote?.(pattern, message, sender);
    },
    received(recipient, message, sender) {
      first.received?.(recipient, message, sender);
      second.received?.(recipient, message, sender);
    },
    timerFired(recipient, message) {
      first.timerFired?.(recipient, message);
      second.timerFired?.(recipient, message);
    },
  };
}
