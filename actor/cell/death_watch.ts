import { type ActorRef, recipientOf } from "../actor_ref.ts";
import { LinkedList } from "../util/linked_list.ts";
import { Terminated, Withdrawable } from "../messaging/messages.ts";
import type { Watcher } from "../messaging/recipient.ts";

/** The actor that watches. */
interface WatchOwner {
  readonly self: ActorRef;
  readonly phase: string;
  notify(notice: Withdrawable, sender: ActorRef): void;
}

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

/** One actor's watch on another. When that one stops, the watch itself is queued, and opens to a `Terminated`. */
class Watch extends Withdrawable implements Watcher {
  previousInList: Watch | undefined = undefined;
  nextInList: Watch | undefined = undefined;

  constructor(public watching: Watching | undefined, readonly ref: ActorRef) {
    super();
  }

  watchedTerminated(): void {
    this.watching?.cell.notify(this, this.ref);
  }

  open(): Terminated | undefined {
    if (this.watching === undefined) return undefined;
    this.watching.end(this);
    return new Terminated(this.ref);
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

  watch(ref: ActorRef): void {
    const recipient = recipientOf(ref);
    if (ref === this.cell.self || this.cell.phase === "dead") return;
    if (!recipient.isUnwatched && this.#find(ref) !== undefined) return;
    const watch = new Watch(this, ref);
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
