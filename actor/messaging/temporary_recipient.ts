import { ActorPath } from "../addressing/actor_path.ts";
import { ActorRef } from "../actor_ref.ts";
import type { Recipient, Watcher } from "./recipient.ts";
import type { MessagingHost } from "./host.ts";

/** A recipient under `/temp` that has no mailbox: it takes each message synchronously, until it is closed. */
export abstract class TemporaryRecipient implements Recipient {
  readonly core: MessagingHost;
  readonly ref: ActorRef;
  #path: ActorPath | undefined;
  #watchers: Set<Watcher> | undefined;
  #closed = false;

  constructor(core: MessagingHost) {
    this.core = core;
    this.ref = new ActorRef(this, core.nextUid());
  }

  /** It is registered for look-up only when its path is first read, since nobody can know the path before. */
  get path(): ActorPath {
    if (this.#path === undefined) {
      this.#path = new ActorPath(this.core.address, ["temp", this.namePrefix + this.ref.uid.toString(36)]);
      if (!this.#closed) this.core.temporaries.set(this.#path.name, this.ref);
    }
    return this.#path;
  }

  get isClosed(): boolean {
    return this.#closed;
  }

  protected get namePrefix(): string {
    return "$";
  }

  protected abstract accept(message: unknown, sender: ActorRef): void;

  deliver(message: unknown, sender: ActorRef = this.core.deadLetters.ref): void {
    this.core.tap?.sent?.(this.ref, message, sender);
    if (this.#closed) return this.core.deadLetters.publish(message, sender, this.ref, "nothing waits for it any more");
    this.core.tap?.received?.(this.ref, message, sender);
    this.accept(message, sender);
  }

  addWatcher(watcher: Watcher): void {
    if (this.#closed) watcher.watchedTerminated(this.ref);
    else (this.#watchers ??= new Set()).add(watcher);
  }

  removeWatcher(watcher: Watcher): void {
    this.#watchers?.delete(watcher);
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    if (this.#path !== undefined) this.core.temporaries.delete(this.#path.name);
    this.#watchers?.forEach((watcher) => watcher.watchedTerminated(this.ref));
  }
}
