import type { ActorPath } from "../addressing/actor_path.ts";
import type { ActorRef } from "../actor_ref.ts";
import type { MessagingHost } from "./host.ts";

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
  /** Adding a watcher twice is the same as once. If the recipient has stopped, the watcher is told synchronously. */
  addWatcher(watcher: Watcher): void;
  /** Does nothing for a watcher that is not there, or has already been told. */
  removeWatcher(watcher: Watcher): void;
}
