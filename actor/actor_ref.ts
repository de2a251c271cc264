import type { Duration } from "../conf/mod.ts";
import type { ActorPath } from "./addressing/actor_path.ts";
import {
  type CallOptions,
  type CallReply,
  type CallRequest,
  type NoOtherFields,
  wrapEmptyReply,
} from "./messaging/call.ts";
import { emptyMessageError, Failure, type StopMessage } from "./messaging/messages.ts";
import type { Recipient } from "./messaging/recipient.ts";

/** Options of `ask`, `call`, `resolveOne` and `gracefulStop`. */
export interface AskOptions {
  /** How long to wait. The default is `actor.ask-timeout`. */
  timeout?: Duration;
}

/** Options for a message that is sent later. */
export interface SendOptions {
  /** The message's sender. */
  sender?: ActorRef;
}

/** A ref or a selection: anything that can be told a message. */
export interface Receiver<M = unknown> {
  /** Sends `message` without waiting. */
  tell(message: M, sender?: ActorRef): void;
}

let readRecipient: (ref: ActorRef) => Recipient;

/** The handle of one actor, which accepts messages of type `M`. Two refs are the same actor when they are `===`. */
export class ActorRef<M = unknown> {
  /** Distinguishes this actor from others that had or will have its path, also in a deep comparison. */
  readonly uid: number;
  readonly #recipient: Recipient;

  static {
    readRecipient = (ref) => ref.#recipient;
  }

  /** @ignore Use `actorOf`. */
  constructor(recipient: Recipient, uid: number) {
    this.uid = uid;
    this.#recipient = recipient;
  }

  /** Where the actor is. */
  get path(): ActorPath {
    return this.#recipient.path;
  }

  /** Sends `message` without waiting. Without a `sender`, a reply goes to dead letters. */
  tell(message: M | StopMessage, sender?: ActorRef): void {
    const recipient = this.#recipient;
    if (message === undefined || message === null) return deliverEmpty(recipient, message as undefined, sender);
    if (typeof sender === "object" && sender !== null && #recipient in sender) {
      sender.#recipient.request?.forwarded(message, recipient);
    }
    recipient.deliver(message, sender);
  }

  /** Rejects the `ask` or `call` that waits at this reply address. Any other actor receives a `Failure`. */
  fail(error: unknown): void {
    this.#recipient.deliver(new Failure(error), undefined);
  }

  /** Passes a message on with its original sender, who then gets the reply. */
  forward(message: M, sender: ActorRef): void {
    this.tell(message, sender);
  }

  /** Sends the message that `build` makes around a reply address, and resolves with the first reply. */
  ask<R = unknown>(build: (replyTo: ActorRef<R>) => M, options?: AskOptions): Promise<R>;
  /** Sends `message` and resolves with the first reply to its sender. Rejects with an `AskTimeoutError`. */
  ask<R = unknown>(message: M, options?: AskOptions): Promise<R>;
  ask(message: unknown, options?: AskOptions): Promise<unknown> {
    return this.#recipient.core.asks.send(this.#recipient, message, options);
  }

  /**
   * Sends a message that has a `replyTo`, and resolves with the reply. Leave `replyTo` out: it is filled in, and gives
   * the result its type. Rejects at once with the handler's error if that throws on the message, and with an
   * `ActorStoppedError` if the actor stops before it replies. Rejects with an `AskTimeoutError` after the timeout.
   */
  call<Message, const Request extends CallRequest<Message>>(
    this: ActorRef<Message>,
    request: Request & NoOtherFields<Message, Request>,
    options?: CallOptions,
  ): Promise<CallReply<Message, Request>>;
  call(request: unknown, options?: CallOptions): Promise<unknown> {
    return this.#recipient.core.asks.call(this.#recipient, request, options);
  }

  /** The path and uid. */
  toString(): string {
    return `Actor[${this.path}#${this.uid}]`;
  }

  /** The path, so that a message with refs can be logged as JSON. */
  toJSON(): string {
    return this.path.toString();
  }
}

Object.defineProperty(ActorRef.prototype, Symbol.for("nodejs.util.inspect.custom"), {
  value(this: ActorRef): string {
    return this.toString();
  },
});

/** Null and undefined are no messages, but either can be the reply to a call. */
function deliverEmpty(recipient: Recipient, message: null | undefined, sender: ActorRef | undefined): void {
  if (!recipient.request?.isCall) throw emptyMessageError(message, recipient.path);
  recipient.deliver(wrapEmptyReply(message), sender);
}

/** What `ref` delivers to. */
export function recipientOf(ref: ActorRef): Recipient {
  if (ref instanceof ActorRef) return readRecipient(ref);
  const hint = (Object(ref) as { ref?: unknown }).ref instanceof ActorRef ? ": pass its .ref" : "";
  throw new TypeError(`Cannot use ${ref === undefined ? ref : `this ${typeof ref}`} as an ActorRef${hint}`);
}
