import type { ActorRef } from "../actor_ref.ts";
import { openEnvelope } from "./toolkit_traffic.ts";

/**
 * A mailbox entry that the cell looks at before, or instead of, the actor's handler.
 * @internal
 */
export abstract class ControlMessage {}

/** Not `isInstance`: V8 makes an `instanceof` fast only where it always sees the same class. */
export function isControl(message: unknown): message is ControlMessage {
  try {
    return message instanceof ControlMessage;
  } catch {
    return false; // a revoked proxy
  }
}

/** The type of {@linkcode PoisonPill} and {@linkcode Kill}, which every ref accepts. */
export class StopMessage extends ControlMessage {
  readonly #name: string;
  declare private readonly nominal: never; // deno pack leaves #private out of its declarations

  /** @ignore Use `PoisonPill` or `Kill`. */
  constructor(name: string) {
    super();
    this.#name = name;
  }

  /** "PoisonPill" or "Kill". */
  override toString(): string {
    return this.#name;
  }
}

/** Stops the actor once it has handled the messages that were sent before. */
export const PoisonPill: StopMessage = new StopMessage("PoisonPill");

/** Makes the actor fail with an `ActorKilledError`, for its supervisor to handle. */
export const Kill: StopMessage = new StopMessage("Kill");

/**
 * A message that can be withdrawn while it is queued.
 * @internal
 */
export abstract class Withdrawable extends ControlMessage {
  /** The message, or undefined once it has been withdrawn. A throw is a failure of the actor. */
  abstract open(): unknown;

  /** Called in place of `open` when the actor has stopped. */
  discard(): void {}
}

/** A withdrawable message whose `open` is the given function. */
export class Notice extends Withdrawable {
  constructor(readonly open: () => unknown) {
    super();
  }
}

/** Tells a watcher that an actor has stopped. */
export class Terminated {
  /** The actor that stopped. */
  readonly actor: ActorRef;

  /** Makes the message, for comparing with one that was received. */
  constructor(actor: ActorRef) {
    this.actor = actor;
  }
}

/** Tells an actor that it has had no message for the time given to `context.setReceiveTimeout`. */
export class ReceiveTimeout {
  /** The time without a message, in milliseconds. */
  readonly idle: number;

  /** Makes the message, for comparing with one that was received. */
  constructor(idle: number) {
    this.idle = idle;
  }
}

/** A reply that makes `ask` or `call` reject with `cause`. `pipeTo` sends one when its promise rejects. */
export class Failure {
  /** What went wrong. */
  readonly cause: unknown;

  /** Wraps an error as a message. */
  constructor(cause: unknown) {
    this.cause = cause;
  }
}

/** Asks a selection for an `ActorIdentity`. The selection answers it, so a busy actor does not delay it. */
export class Identify {}

/** The answer to `Identify`: the first match, if there is one. */
export class ActorIdentity {
  constructor(readonly ref: ActorRef | undefined) {}
}

/** The error for null or undefined as a message. */
export function emptyMessageError(message: unknown, recipient: unknown): TypeError {
  return new TypeError(
    `Cannot send ${message} to ${recipient}: a message must be a value other than null or undefined`,
  );
}

/** Names a message's type for logs and errors, without its contents, which may be secret. */
export function messageKind(sent: unknown): string {
  const message = openEnvelope(sent)?.message ?? sent;
  if (typeof message !== "object" || message === null) return typeof message;
  try {
    if (message instanceof StopMessage) return message.toString();
    const tag: unknown = Object.getOwnPropertyDescriptor(message, "type")?.value;
    if (typeof tag === "string") return `{ type: ${JSON.stringify(tag.slice(0, 80))} }`;
    return String(Object.getPrototypeOf(message)?.constructor?.name ?? "Object");
  } catch {
    return "unreadable object"; // such as a revoked proxy
  }
}

/** `messageKind` with its article. */
export function aMessageOfKind(message: unknown): string {
  const kind = messageKind(message);
  return `${/^[aeiou]/i.test(kind) ? "an" : "a"} ${kind}`;
}
