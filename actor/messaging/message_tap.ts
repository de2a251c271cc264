import type { ActorPath } from "../addressing/actor_path.ts";
import type { ActorRef } from "../actor_ref.ts";

/**
 * A public method, at which a stack trace can be cut.
 * @internal
 */
export type Entry = (...args: never[]) => unknown;

/**
 * Returns `error`, or a more helpful one, for the ask that sent `request`.
 * @internal
 */
export type ExplainError = (error: Error, request: unknown) => Error;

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
  /** A message of `watchWith` or `pipeToSelf`, which nobody sent with `tell`, is about to be handled. Must not throw. */
  notified?(recipient: ActorRef, message: unknown, sender: ActorRef): void;
  /**
   * An ask or a call begins, inside the public method `entry`. If the toolkit fails it, it rejects with what the
   * returned function makes of the error. Neither function may throw.
   */
  asked?(replyTo: ActorRef, target: { readonly path: ActorPath }, entry: Entry): ExplainError | undefined;
  /** An actor's handler, constructor, hook or decider failed. Called once, before supervision. Must not throw. */
  actorFailed?(actor: ActorRef, error: unknown, message: unknown): void;
  /** `pipeTo` or `pipeToSelf` was given this promise. Must not throw. */
  piped?(work: Promise<unknown>): void;
}

function both<A extends unknown[]>(
  first: ((...args: A) => void) | undefined,
  second: ((...args: A) => void) | undefined,
): ((...args: A) => void) | undefined {
  if (first === undefined || second === undefined) return first ?? second;
  return (...args) => {
    first(...args);
    second(...args);
  };
}

/** A tap that calls `first`, then `second`. */
export function joinTaps(first: MessageTap, second: MessageTap): MessageTap {
  return {
    sent: both(first.sent?.bind(first), second.sent?.bind(second)),
    sentToRemote: both(first.sentToRemote?.bind(first), second.sentToRemote?.bind(second)),
    received: both(first.received?.bind(first), second.received?.bind(second)),
    timerFired: both(first.timerFired?.bind(first), second.timerFired?.bind(second)),
    notified: both(first.notified?.bind(first), second.notified?.bind(second)),
    actorFailed: both(first.actorFailed?.bind(first), second.actorFailed?.bind(second)),
    piped: both(first.piped?.bind(first), second.piped?.bind(second)),
    asked(replyTo, target, entry) {
      const one = first.asked?.(replyTo, target, entry), other = second.asked?.(replyTo, target, entry);
      return one && other ? (error, request) => other(one(error, request), request) : one ?? other;
    },
  };
}
