import type { ActorRef } from "../actor_ref.ts";
import { type AsyncContext, captureContext, runInContext } from "../runtime/async_context.ts";
import { isInstance } from "../util/is_instance.ts";
import { ControlMessage } from "./messages.ts";

/**
 * A message that an actor is about to handle.
 * @internal
 */
export interface Handling {
  /** The instance whose handler runs. */
  readonly actor: object;
  readonly self: ActorRef;
  readonly message: unknown;
  readonly sender: ActorRef;
  /** How many messages wait behind this one. */
  readonly mailboxSize: number;
}

/**
 * Carries a value from where a message is sent to where it is handled, and wraps the handler.
 * @internal
 */
export interface MessageInterceptor<T = unknown> {
  /**
   * Called in the sender's async context as a message enters a local mailbox. The result stays with the message, also
   * in the stash. `message` is undefined for a timer's message, a `Terminated` and the like. Must not throw.
   */
  capture(recipient: ActorRef, message: unknown): T;
  /** Must call `handle` once, synchronously, and return or throw what it does. An async handler returns a promise. */
  around(handling: Handling, captured: T, handle: () => unknown): unknown;
}

/** Runs each handler in the async context of the code that sent its message. */
export const CONTEXT_PROPAGATION: MessageInterceptor<AsyncContext> = {
  capture: () => captureContext(),
  around: (_handling, context, handle) => runInContext(context, handle),
};

/** An interceptor that runs `inner` inside `outer`. */
export function joinInterceptors(outer: MessageInterceptor | undefined, inner: MessageInterceptor): MessageInterceptor {
  if (outer === undefined) return inner;
  const joined: MessageInterceptor<[unknown, unknown]> = {
    capture: (recipient, message) => [outer.capture(recipient, message), inner.capture(recipient, message)],
    around: (handling, captured, handle) =>
      outer.around(handling, captured[0], () => inner.around(handling, captured[1], handle)),
  };
  return joined;
}

/** A queued message with what an interceptor captured for it. Without an interceptor, messages are queued bare. */
export class Envelope extends ControlMessage {
  constructor(public message: unknown, readonly interceptor: MessageInterceptor, readonly captured: unknown) {
    super();
  }
}

/** The message or notice in a mailbox entry. */
export function withoutEnvelope(entry: unknown): unknown {
  return isInstance(entry, Envelope) ? entry.message : entry;
}
