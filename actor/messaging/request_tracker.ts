import { ActorRef, recipientOf } from "../actor_ref.ts";
import { ActorStoppedError, AskTimeoutError, errorMessage } from "../errors.ts";
import { aMessageOfKind } from "./messages.ts";
import type { Recipient, Watcher } from "./recipient.ts";
import { openEnvelope } from "./toolkit_traffic.ts";

/** The reason of a dead letter whose recipient has stopped. */
export const ACTOR_STOPPED = "the actor has stopped";

/** The error of an ask or a call that can get no reply from `path`. */
export function noReplyText(path: unknown, request: unknown, reason: string): string {
  return `Cannot get a reply from ${path} to ${aMessageOfKind(request)}: ${reason}`;
}

function replyToOf(message: unknown): unknown {
  try {
    return (message as { replyTo?: unknown } | undefined)?.replyTo;
  } catch {
    return undefined; // a revoked proxy
  }
}

/**
 * Follows the request of an ask or a call from actor to actor, and fails it as soon as nobody is left who could reply.
 * An actor that forwards the request stops being a holder, and each actor that it goes to becomes one.
 * @internal
 */
export abstract class RequestTracker implements Watcher {
  readonly replyTo: ActorRef;
  /** A call also fails when its holder throws or stops. A plain ask fails only by dead letters. */
  readonly isCall: boolean;
  /** The request, as it was first seen. */
  message: unknown = undefined;
  isSettled = false;
  /** Set while one piece of code sends the request, perhaps to several actors. */
  isBeingSent = false;
  #holders: Recipient[] = [];
  /** The actors that forwarded the request and may still be handling it. Undefined until it has been forwarded. */
  #forwarders: Recipient[] | undefined = undefined;
  #isAddingWatch = false;
  #lastLoss: (() => Error) | undefined = undefined;

  constructor(replyTo: ActorRef, isCall: boolean) {
    this.replyTo = replyTo;
    this.isCall = isCall;
  }

  /** Rejects the ask with an error of the user's. */
  abstract fail(error: unknown): void;

  /** Rejects the ask with an error that the toolkit made. */
  failUnanswered(error: Error): void {
    this.fail(error);
  }

  /** The ask has its outcome, so nothing is followed any more. */
  settle(): void {
    this.isSettled = true;
    if (!this.isCall) return;
    for (const holder of this.#holders) holder.removeWatcher(this);
  }

  /** Whether `message` is the request. That of a call may be a copy, or be inside an envelope. Never throws. */
  covers(message: unknown): boolean {
    if (this.isSettled) return false;
    if (message === this.message) return true;
    return this.isCall &&
      (replyToOf(message) === this.replyTo || replyToOf(openEnvelope(message)?.message) === this.replyTo);
  }

  addHolder(recipient: Recipient): void {
    if (this.#holders.length === 0) this.#holders = [recipient]; // a push would allocate room for 17
    else this.#holders.push(recipient);
    if (!this.isCall) return;
    // If it has already stopped, the dead letter that follows gives the better reason.
    this.#isAddingWatch = true;
    recipient.addWatcher(this);
    this.#isAddingWatch = false;
  }

  /** `recipient` no longer has the request, which is not lost. */
  removeHolder(recipient: Recipient): void {
    const index = this.#holders.indexOf(recipient);
    if (index === -1) return;
    this.#holders.splice(index, 1);
    if (this.isCall && !this.#holders.includes(recipient)) recipient.removeWatcher(this);
  }

  /** `message` is about to be told to `recipient`, with the reply address as its sender. */
  forwarded(message: unknown, recipient: Recipient): void {
    if (!this.covers(message) || recipient.request === this) return;
    this.message ??= message;
    this.#removeForwarder();
    this.addHolder(recipient);
  }

  /** The request became a dead letter on its way to `ref`. */
  undelivered(ref: ActorRef, reason: string): void {
    const recipient = recipientOf(ref);
    if (this.#holders.length > 0 && !this.#holders.includes(recipient)) this.#removeForwarder();
    this.#lose(recipient, () => this.#errorFor(recipient, reason));
  }

  watchedTerminated(ref: ActorRef): void {
    if (this.#isAddingWatch || this.isSettled) return;
    const recipient = recipientOf(ref);
    this.#lose(recipient, () => this.#errorFor(recipient, ACTOR_STOPPED));
  }

  #errorFor({ path, stopCause: cause }: Recipient, reason: string): Error {
    const text = noReplyText(path, this.message, reason);
    if (!this.isCall || reason !== ACTOR_STOPPED) return new AskTimeoutError(text);
    if (cause === undefined) return new ActorStoppedError(text);
    return new ActorStoppedError(`${text}, after it failed: ${errorMessage(cause)}`, { cause });
  }

  /** Works out which holder is passing the request on. Messages do not say, since there is no ambient sender. */
  #removeForwarder(): void {
    const isHandling = (recipient: Recipient): boolean => recipient.currentSender === this.replyTo;
    const forwarders = this.#forwarders = this.#forwarders?.filter(isHandling) ?? [];
    const forwarder = this.#holders.find(isHandling);
    if (forwarder !== undefined) {
      forwarders.push(forwarder);
      return this.removeHolder(forwarder);
    }
    if (forwarders.length > 0 || this.isBeingSent || this.#holders.length === 0) return;
    // Nobody is handling the request, so a holder has kept it and forwards it now.
    for (const holder of [...this.#holders]) this.removeHolder(holder);
    this.isBeingSent = true;
    queueMicrotask(() => this.isBeingSent = false);
  }

  #lose(recipient: Recipient, error: () => Error): void {
    this.removeHolder(recipient);
    this.#lastLoss = error;
    if (this.#forwarders === undefined) this.#failIfUnheld();
    // The code that forwarded it may yet reply, or send it to another actor.
    else recipient.core.clock.schedule(0, () => this.#failIfUnheld());
  }

  #failIfUnheld(): void {
    if (this.isSettled || this.#holders.length > 0) return;
    const busy = this.#forwarders?.find(({ currentSender }) => currentSender === this.replyTo);
    if (busy === undefined) this.failUnanswered(this.#lastLoss!());
    else busy.afterMessage!(() => this.#failIfUnheld());
  }
}

/** The tracker of the ask or call whose request is `message`, if there is one that still waits. Never throws. */
export function trackerOf(message: unknown, sender: unknown): RequestTracker | undefined {
  const bySender = sender instanceof ActorRef ? recipientOf(sender).request : undefined;
  if (bySender?.covers(message)) return bySender;
  if (typeof message !== "object" || message === null) return undefined;
  // It may have been passed on without its sender, and have the reply address in a field.
  try {
    if (Array.isArray(message) || ArrayBuffer.isView(message)) return undefined;
    for (const { value } of Object.values(Object.getOwnPropertyDescriptors(message))) {
      const tracker = value instanceof ActorRef ? recipientOf(value).request : undefined;
      if (tracker?.covers(message)) return tracker;
    }
  } catch {
    // A revoked proxy has no fields.
  }
  return undefined;
}

/** The tracker of the call whose request is `message`, if there is one that still waits. */
export function callOf(message: unknown, sender: unknown): RequestTracker | undefined {
  const tracker = trackerOf(message, sender);
  return tracker?.isCall ? tracker : undefined;
}

/** The request of the ask or call that waits for a reply at `replyTo`, if there is one. */
export function pendingRequestOf(replyTo: ActorRef): unknown {
  const tracker = recipientOf(replyTo).request;
  return tracker?.isSettled === false ? tracker.message : undefined;
}
