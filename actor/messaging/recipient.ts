import type { ActorPath } from "../addressing/actor_path.ts";
import type { ActorRef } from "../actor_ref.ts";
import type { SystemCore } from "../system/system_core.ts";

/**
 * Wants to know when a recipient ends.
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
  readonly core: SystemCore;
  readonly path: ActorPath;
  /** Takes a message that is known not to be null or undefined. */
  deliver(message: unknown, sender: ActorRef | undefined): void;
}

/**
 * What stands behind a ref: an actor's cell, a pending ask, dead letters or a remote actor.
 * @internal
 */
export interface Recipient extends Destination {
  /** True only if it is certainly alive and has no watcher, which spares a new watcher a look-up. */
  readonly isUnwatched?: boolean;
  /** Adding a watcher twice is the same as once. One added after the end is told at once, synchronously. */
  addWatcher(watcher: Watcher): void;
  /** Does nothing for a watcher that is not there, or has been told. */
  removeWatcher(watcher: Watcher): void;
}
