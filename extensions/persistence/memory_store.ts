import type { EventRecord, SnapshotRecord, Store, Write } from "./store.ts";

/** Runs one atomic read or write. It may wait before and after `effect`, and may reject before or after it. */
export type JournalIo = <T>(kind: "read" | "write", persistenceId: string, effect: () => T) => Promise<T>;

/** Runs the effect with no delay and no fault. */
export const plainIo: JournalIo = (_kind, _id, effect) => Promise.resolve().then(effect);

/** Events and snapshots in memory. Several systems can share one, and it outlives them. */
export class MemoryStore {
  /** Turned off only by the tests that show what the fence prevents. A stale writer then overwrites newer events. */
  isFenced = true;
  readonly #events = new Map<string, EventRecord[]>();
  readonly #snapshots = new Map<string, SnapshotRecord>();

  /** One system's access to the store, with each operation passing through `io`. */
  connect(io: JournalIo): Store {
    return {
      open: () => Promise.resolve(),
      lastNumber: (id) => io("read", id, () => this.#events.get(id)?.length ?? 0),
      events: (id, first, last) => io("read", id, () => this.#events.get(id)?.slice(first - 1, last) ?? []),
      append: (id, write) => io("write", id, () => this.#append(id, write)),
      snapshot: (id) => io("read", id, () => this.#snapshots.get(id)),
      saveSnapshot: (id, snapshot) => io("write", id, () => this.#saveSnapshot(id, snapshot)),
    };
  }

  #append(id: string, { after, timestamp, texts }: Write): boolean {
    const events = this.#events.get(id) ?? [];
    if (events.length !== after && this.isFenced) return false;
    events.length = Math.min(events.length, after);
    for (const text of texts) events.push({ sequenceNumber: events.length + 1, timestamp, text });
    this.#events.set(id, events);
    return true;
  }

  #saveSnapshot(id: string, snapshot: SnapshotRecord): void {
    if (snapshot.sequenceNumber >= (this.#snapshots.get(id)?.sequenceNumber ?? 0)) this.#snapshots.set(id, snapshot);
  }
}
