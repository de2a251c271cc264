import type { ActorPath } from "../addressing/actor_path.ts";
import type { ActorRef } from "../actor_ref.ts";
import type { MessagingHost } from "./host.ts";
import type { RequestTracker } from "./request_tracker.ts";

/**
 * Is told when a recipient stops.
 * @internal
 */
export interface Watcher {
  /** Called once for each recipient that it is still watching. Must not throw. */
  watchedTerminated(ref: ActorRef): void;
}

/**
 * Somewhere that a message can be sent.
 * @internal
 */
export interface Destination {
  /** The local system, also for a remote actor. */
  readonly core: MessagingHost;
  readonly path: ActorPath;
  /** Takes a message that is known not to be null or undefined. */
  deliver(message: unknown, sender: ActorRef | undefined): void;
}

/**
 * What a ref delivers to: an actor's cell, a pending ask, dead letters or a remote actor.
 * @internal
 */
export interface Recipient extends Destination {
  /** True if it is known to be alive and unwatched. `watch` can then skip its search for a duplicate. */
  readonly isUnwatched?: boolean;
  /** For the reply address of an ask or a call: what follows its request. */
  readonly request?: RequestTracker | undefined;
  /** For a local actor: the sender of the message that it is handling. */
  readonly currentSender?: ActorRef | undefined;
  /** For a local actor: the failure for which its supervisor stopped it. */
  readonly stopCause?: unknown;
  /** For a local actor: calls `task` once the message that it is handling is done. */
  afterMessage?(task: () => void): void;
  /** Adding a watcher twice is the same as once. If the recipient has stopped, the watcher is told synchronously. */
  addWatcher(watcher: Watcher): void;
  /** Does nothing for a watcher that is not there, or has already been told. */
  removeWatcher(watcher: Watcher): void;
}

/** Whether `destination` is one recipient, and not a selection or the like. */
export function isRecipient(destination: Destination): destination is Recipient {
  return (destination as Partial<Recipient>).addWatcher !== undefined;
}
