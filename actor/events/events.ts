import type { ActorRef } from "../actor_ref.ts";
import type { Directive } from "../supervision/supervisor_strategy.ts";

/** Published for a message that could not be delivered. */
export class DeadLetter {
  /** The message that was lost. */
  readonly message: unknown;
  /** Who sent it; `system.deadLetters` when it had no sender. */
  readonly sender: ActorRef;
  /** Where it was going; `system.deadLetters` for a reply to a message that had no sender. */
  readonly recipient: ActorRef;

  /** Makes the event, for comparing with one that was received. */
  constructor(message: unknown, sender: ActorRef, recipient: ActorRef) {
    this.message = message;
    this.sender = sender;
    this.recipient = recipient;
  }
}

/** Published when an actor calls `unhandled` or returns `Behaviors.unhandled`. */
export class UnhandledMessage {
  /** The message that was not handled. */
  readonly message: unknown;
  /** Who sent it. */
  readonly sender: ActorRef;
  /** The actor that did not handle it. */
  readonly recipient: ActorRef;

  /** Makes the event, for comparing with one that was received. */
  constructor(message: unknown, sender: ActorRef, recipient: ActorRef) {
    this.message = message;
    this.sender = sender;
    this.recipient = recipient;
  }
}

/** Published when an actor fails, once its supervisor has decided. */
export class ActorCrashed {
  /** The actor that failed. */
  readonly actor: ActorRef;
  /** What it threw. */
  readonly error: unknown;
  /** What happens to it. */
  readonly directive: Directive;
  /** The message that it was handling; undefined in a constructor, in a hook and after an escalation. */
  readonly message: unknown;
  /** That message's sender. */
  readonly sender: ActorRef | undefined;

  /** @internal */
  constructor(actor: ActorRef, error: unknown, directive: Directive, message: unknown, sender: ActorRef | undefined) {
    this.actor = actor;
    this.error = error;
    this.directive = directive;
    this.message = message;
    this.sender = sender;
  }
}
