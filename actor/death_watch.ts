import { type ActorRef, recipientOf } from "./actor_ref.ts";
import type { Cell } from "./cell.ts";
import { Notice, Terminated } from "./messages.ts";
import type { Watcher } from "./recipient.ts";

/** Who watches a cell. One watcher is the common case, and needs no set. */
export type Watchers = Watcher | Set<Watcher> | undefined;

export function withWatcher(watchers: Watchers, watcher: Watcher): Watchers {
  if (watchers === undefined || watchers === watcher) return watcher;
  return (watchers instanceof Set ? watchers : new Set([watchers])).add(watcher);
}

export function withoutWatcher(watchers: Watchers, watcher: Watcher): Watchers {
  if (watchers instanceof Set) watchers.delete(watcher);
  return watchers === watcher ? undefined : watchers;
}

export function notifyWatchers(watchers: Watchers, stopped: ActorRef): void {
  if (watchers instanceof Set) watchers.forEach((watcher) => watcher.watchedTerminated(stopped));
  else watchers?.watchedTerminated(stopped);
}

/** The actors that one actor watches. */
export class Watching implements Watcher {
  readonly #cell: Cell;
  /** A ref stays here until its `Terminated` is handled, so that `unwatch` can still withdraw it. */
  readonly #watched = new Set<ActorRef>();

  constructor(cell: Cell) {
    this.#cell = cell;
  }

  watch(ref: ActorRef): void {
    const recipient = recipientOf(ref);
    if (ref === this.#cell.self || this.#cell.phase === "dead" || this.#watched.has(ref)) return;
    this.#watched.add(ref);
    recipient.addWatcher(this);
  }

  unwatch(ref: ActorRef): void {
    if (this.#watched.delete(ref)) recipientOf(ref).removeWatcher(this);
  }

  unwatchAll(): void {
    for (const ref of this.#watched) this.unwatch(ref);
  }

  watchedTerminated(ref: ActorRef): void {
    this.#cell.notify(new Notice(() => this.#watched.delete(ref) ? new Terminated(ref) : undefined), ref);
  }
}
