import { ActorPath } from "../addressing/actor_path.ts";
import { ActorRef } from "../actor_ref.ts";
import { DeathPactError } from "../errors.ts";
import { DeadLetter, UnhandledMessage } from "./events.ts";
import { LogEvent, type LogTarget } from "./logger.ts";
import { messageKind, Terminated } from "../messaging/messages.ts";
import type { Recipient, Watcher } from "../messaging/recipient.ts";
import type { EventStream } from "./event_stream.ts";
import { isInstance } from "../util/is_instance.ts";

/** What dead letters need from their system. */
type DeadLetterHost = Recipient["core"] & LogTarget & {
  readonly eventStream: EventStream;
  readonly settings: { readonly logDeadLetters: number };
};

/** A path at which no actor lives: what is sent to it becomes a dead letter. */
export class DeadRecipient implements Recipient {
  readonly core: Recipient["core"];
  readonly ref: ActorRef;
  readonly #path: () => ActorPath;
  readonly #reason: string;

  constructor(core: Recipient["core"], path: () => ActorPath, reason: string, uid = 0) {
    this.core = core;
    this.ref = new ActorRef(this, uid);
    this.#path = path;
    this.#reason = reason;
  }

  get path(): ActorPath {
    return this.#path();
  }

  deliver(message: unknown, sender: ActorRef | undefined): void {
    this.core.deadLetters.publish(message, sender, this.ref, this.#reason);
  }

  addWatcher(watcher: Watcher): void {
    watcher.watchedTerminated(this.ref);
  }

  removeWatcher(): void {}
}

/** Publishes and logs the messages that reached no handler. */
export class DeadLetters {
  /** The sender of messages that were given none. */
  readonly ref: ActorRef;
  /** A message that matches one of these predicates is published but not logged. */
  readonly muted: ((message: unknown) => boolean)[] = [];
  readonly #core: DeadLetterHost;
  #logged = 0;

  constructor(core: DeadLetterHost) {
    this.#core = core;
    const path = (): ActorPath => new ActorPath(core.address, ["deadLetters"]);
    this.ref = new DeadRecipient(core, path, "it may be the reply to a message that had no sender").ref;
  }

  /** `reason` completes "was not delivered: …". */
  publish(message: unknown, sender: ActorRef | undefined, recipient: ActorRef, reason: string): void {
    // An undeliverable dead letter or log event is dropped: reporting it would loop for ever.
    if (isInstance(message, DeadLetter) || isInstance(message, LogEvent)) return;
    // `tell` does not check its sender, and a throw from here would stop the dispatcher.
    if (!isInstance(sender, ActorRef)) sender = this.ref;
    this.#core.asks.onDeadLetter(message, sender, recipient, reason);
    this.#core.eventStream.publish(new DeadLetter(message, sender, recipient));
    this.#log(message, sender, recipient, `was not delivered: ${reason}`);
  }

  /** Throws a `DeathPactError` for a `Terminated`, so that an actor fails if it watches another and ignores its stop. */
  publishUnhandled(message: unknown, sender: ActorRef | undefined, recipient: ActorRef): void {
    if (isInstance(message, Terminated)) {
      throw new DeathPactError(`${recipient.path} watches ${message.actor.path} but did not handle its Terminated`);
    }
    if (isInstance(message, UnhandledMessage)) return;
    sender ??= this.ref;
    this.#core.eventStream.publish(new UnhandledMessage(message, sender, recipient));
    this.#log(message, sender, recipient, "was not handled");
  }

  #isMuted(message: unknown): boolean {
    try {
      return this.muted.some((isMuted) => isMuted(message));
    } catch {
      return false; // A revoked proxy.
    }
  }

  #log(message: unknown, sender: ActorRef, recipient: ActorRef, outcome: string): void {
    const core = this.#core;
    const limit = core.settings.logDeadLetters;
    if (this.#logged >= limit || core.state !== "running" || !core.isLogging("INFO")) return;
    if (this.#isMuted(message)) return;
    const from = sender === this.ref ? "" : ` from ${sender.path}`;
    const last = ++this.#logged === limit ? `. No more are logged (log-dead-letters = ${limit})` : "";
    core.writeLog("INFO", recipient.path.toString(), `This ${messageKind(message)}${from} ${outcome}${last}`);
  }
}
