import { type ActorRef, recipientOf } from "../actor_ref.ts";
import { LinkedList } from "../util/linked_list.ts";
import type { MessagingHost } from "../messaging/host.ts";
import { Terminated, Withdrawable } from "../messaging/messages.ts";
import type { Watcher } from "../messaging/recipient.ts";

/** The actor that watches. */
interface WatchOwner {
  readonly self: ActorRef;
  readonly phase: string;
  readonly core: MessagingHost;
  notify(notice: Withdrawable, sender: ActorRef): void;
}

/** Who watches a cell, oldest first. Each call adds and removes a watcher, so a few are kept without a set. */
export type Watchers = Watcher | Watcher[] | Set<Watcher> | undefined;

const MOST_IN_ARRAY = 8;

export function withWatcher(watchers: Watchers, watcher: Watcher): Watchers {
  if (watchers === undefined || watchers === watcher) return watcher;
  if (!Array.isArray(watchers)) return watchers instanceof Set ? watchers.add(watcher) : [watchers, watcher];
  if (watchers.includes(watcher)) return watchers;
  return watchers.length < MOST_IN_ARRAY ? [...watchers, watcher] : new Set(watchers).add(watcher);
}

export function withoutWatcher(watchers: Watchers, watcher: Watcher): Watchers {
  if (watchers === undefined || watchers === watcher) return undefined;
  if (Array.isArray(watchers)) {
    if (watchers.length === 2 && watchers[1] === watcher) return watchers[0];
    const others = watchers.filter((other) => other !== watcher);
    return others.length === 1 ? others[0] : others;
  }
  return watchers instanceof Set && watchers.delete(watcher) && watchers.size === 0 ? undefined : watchers;
}

export function notifyWatchers(watchers: Watchers, stopped: ActorRef): void {
  if (!Array.isArray(watchers) && !(watchers instanceof Set)) return watchers?.watchedTerminated(stopped);
  for (const watcher of watchers) watcher.watchedTerminated(stopped);
}

/** One actor's watch on another. When that one stops, the watch itself is queued, and opens to its message. */
class Watch extends Withdrawable implements Watcher {
  previousInList: Watch | undefined = undefined;
  nextInList: Watch | undefined = undefined;

  constructor(public watching: Watching | undefined, readonly ref: ActorRef, public message: unknown) {
    super();
  }

  watchedTerminated(): void {
    this.watching?.cell.notify(this, this.ref);
  }

  open(): unknown {
    const { watching, ref, message } = this;
    if (watching === undefined) return undefined;
    watching.end(this);
    if (message === undefined) return new Terminated(ref);
    watching.cell.core.tap?.notified?.(watching.cell.self, message, ref);
    return message;
  }
}

/** The actors that one actor watches. */
export class Watching {
  readonly cell: WatchOwner;
  readonly #watches = new LinkedList<Watch>();
  /** Built at the first look-up. A parent that only watches its new children never needs one. */
  #byRef: Map<ActorRef, Watch> | undefined;

  constructor(cell: WatchOwner) {
    this.cell = cell;
  }

  /** `message` takes the place of the `Terminated`. Watching a ref again only replaces its message. */
  watch(ref: ActorRef, message?: unknown): void {
    const recipient = recipientOf(ref);
    if (ref === this.cell.self || this.cell.phase === "dead") return;
    const existing = recipient.isUnwatched ? undefined : this.#find(ref);
    if (existing !== undefined) return void (existing.message = message);
    const watch = new Watch(this, ref, message);
    this.#watches.add(watch);
    this.#byRef?.set(ref, watch);
    recipient.addWatcher(watch);
  }

  unwatch(ref: ActorRef): void {
    const watch = this.#find(ref);
    if (watch !== undefined) this.end(watch);
  }

  unwatchAll(): void {
    for (const watch of this.#watches.toArray()) this.end(watch);
  }

  end(watch: Watch): void {
    watch.watching = undefined;
    this.#watches.remove(watch);
    this.#byRef?.delete(watch.ref);
    recipientOf(watch.ref).removeWatcher(watch);
  }

  #find(ref: ActorRef): Watch | undefined {
    return (this.#byRef ??= new Map(this.#watches.toArray().map((watch) => [watch.ref, watch]))).get(ref);
  }
}
