import { ActorPath } from "../addressing/actor_path.ts";
import { ActorRef } from "../actor_ref.ts";
import { DeathPactError } from "../errors.ts";
import { DeadLetter, UnhandledMessage } from "./events.ts";
import { LogEvent } from "./logger.ts";
import { messageKind, Terminated } from "../messaging/messages.ts";
import type { Recipient, Watcher } from "../messaging/recipient.ts";
import type { SystemCore } from "../system/system_core.ts";

/** A path at which no actor lives: what is sent to it becomes a dead letter. */
export class DeadRecipient implements Recipient {
  readonly core: SystemCore;
  readonly ref: ActorRef;
  readonly #path: () => ActorPath;
  readonly #reason: string;

  constructor(core: SystemCore, path: () => ActorPath, reason: string, uid = 0) {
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
export class DeadLetterOffice {
  /** The sender of messages that were given none. */
  readonly ref: ActorRef;
  /** Messages that one of these accepts are published but not logged. */
  readonly muted: ((message: unknown) => boolean)[] = [];
  readonly #core: SystemCore;
  #logged = 0;

  constructor(core: SystemCore) {
    this.#core = core;
    const path = (): ActorPath => new ActorPath(core.address, ["deadLetters"]);
    this.ref = new DeadRecipient(core, path, "it may be the reply to a message that had no sender").ref;
  }

  /** `reason` completes "was not delivered: …". */
  publish(message: unknown, sender: ActorRef | undefined, recipient: ActorRef, reason: string): void {
    // Reporting a report that could not be delivered would never end.
    if (message instanceof DeadLetter || message instanceof LogEvent) return;
    // `tell` does not check its sender, and a throw from here would stop the dispatcher.
    if (!(sender instanceof ActorRef)) sender = this.ref;
    this.#core.asks.onDeadLetter(message, sender, recipient, reason);
    this.#core.eventStream.publish(new DeadLetter(message, sender, recipient));
    this.#log(message, sender, recipient, `was not delivered: ${reason}`);
  }

  /** Throws for a `Terminated`: an actor that ignores the end of one that it watches fails. */
  publishUnhandled(message: unknown, sender: ActorRef | undefined, recipient: ActorRef): void {
    if (message instanceof Terminated) {
      throw new DeathPactError(`${recipient.path} watches ${message.actor.path} but did not handle its Terminated`);
    }
    if (message instanceof UnhandledMessage) return;
    sender ??= this.ref;
    this.#core.eventStream.publish(new UnhandledMessage(message, sender, recipient));
    this.#log(message, sender, recipient, "was not handled");
  }

  #log(message: unknown, sender: ActorRef, recipient: ActorRef, fate: string): void {
    const core = this.#core;
    const limit = core.settings.logDeadLetters;
    if (this.#logged >= limit || core.state !== "running" || !core.isLogging("INFO")) return;
    if (this.muted.some((isMuted) => isMuted(message))) return;
    const from = sender === this.ref ? "" : ` from ${sender.path}`;
    const last = ++this.#logged === limit ? `. No more are logged (log-dead-letters = ${limit})` : "";
    core.writeLog("INFO", recipient.path.toString(), `This ${messageKind(message)}${from} ${fate}${last}`);
  }
}
