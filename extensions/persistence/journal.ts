import type { ActorSystem } from "../../actor/actor_system.ts";
import { errorMessage } from "../../actor/errors.ts";
import { unknownOptions } from "../../actor/events/strictness.ts";
import { defineExtension, type ExtensionId } from "../../actor/extension.ts";
import { decode } from "./encoding.ts";
import { quoteId, RecoveryError } from "./errors.ts";
import { SqlStore } from "./sql/sql_store.ts";
import type { Store } from "./store.ts";
import { connectMemoryStore, hasDatabaseInMemory, isUnderTest, usesMemoryStore } from "./test_journal.ts";

/** An event as the journal holds it. */
export interface StoredEvent<Event = unknown> {
  /** Its place among the events of its id, from 1. */
  readonly sequenceNumber: number;
  /** When it was persisted, by its system's clock, in milliseconds since the Unix epoch. */
  readonly timestamp: number;
  /** The event as it was persisted. It has not passed through `upgradeEvent`. */
  readonly event: Event;
}

/** Reads what persistent actors have stored. */
export interface EventJournal {
  /**
   * An id's events, oldest first: all of them, or at most `limit`, starting at the number `from`. Rejects with a
   * `RecoveryError` if one is missing or cannot be read. `Event` is not checked.
   */
  events<Event = unknown>(
    persistenceId: string,
    options?: { from?: number; limit?: number },
  ): Promise<StoredEvent<Event>[]>;
}

/** How many events are read at a time, which bounds the memory of a recovery. */
const PAGE_SIZE = 1000;

/** The store that `persistence.journal` chooses. */
export const JournalStore: ExtensionId<Store> = defineExtension("JournalStore", (system) => {
  const isMemoryStore = usesMemoryStore(system);
  if ((isMemoryStore || hasDatabaseInMemory(system)) && !isUnderTest(system)) {
    const remedy = isMemoryStore ? "persistence.journal = database" : 'database.uri to "sqlite:path" or to PostgreSQL';
    system.log.warning(`The journal is in memory, so all events are lost when this process ends: set ${remedy}`);
  }
  return isMemoryStore ? connectMemoryStore(system) : new SqlStore(system);
});

export function unreadableEvent(id: string, sequenceNumber: number, why: string, cause?: unknown): RecoveryError {
  const options = { persistenceId: id, sequenceNumber, ...cause === undefined ? {} : { cause } };
  return new RecoveryError(`Cannot read event ${sequenceNumber} of ${quoteId(id)}: ${why}`, options);
}

/** Calls `visit` with each event from `first` to `last`. A missing event, a malformed one or a throw ends it. */
export async function forEachEvent(
  store: Store,
  id: string,
  { first, last }: { first: number; last: number },
  visit: (stored: StoredEvent) => void,
): Promise<void> {
  for (let next = first; next <= last;) {
    const end = Math.min(last, next + PAGE_SIZE - 1);
    for (const { sequenceNumber, timestamp, text } of await store.events(id, next, end)) {
      if (sequenceNumber !== next) break;
      try {
        visit({ sequenceNumber, timestamp, event: decode(text) });
      } catch (cause) {
        throw unreadableEvent(id, next, errorMessage(cause), cause);
      }
      next++;
    }
    if (next <= end) throw unreadableEvent(id, next, "it is missing from the journal");
  }
}

/** Throws unless `value` is undefined, or a whole number of at least `min`. */
export function checkCount(name: string, value: unknown, min: number): void {
  if (value === undefined || (Number.isSafeInteger(value) && value as number >= min)) return;
  const shown = typeof value === "number" ? value : `this ${typeof value}`;
  throw new RangeError(`Cannot use ${shown} as ${name}: pass a whole number of at least ${min}`);
}

export function checkId(id: unknown): void {
  if (typeof id !== "string") throw new TypeError(`Cannot use this ${typeof id} as a persistenceId: pass a string`);
}

function createJournal(system: ActorSystem): EventJournal & { start(): Promise<void> } {
  const store = JournalStore.get(system);
  return {
    start: () => store.open(),
    async events<Event>(id: string, options: { from?: number; limit?: number } = {}) {
      const problem = unknownOptions(options, ["from", "limit"], "Journal's events");
      if (problem !== undefined) throw new TypeError(problem);
      checkId(id);
      checkCount("from", options.from, 1);
      checkCount("limit", options.limit, 0);
      const { from: first = 1, limit = Infinity } = options, events: StoredEvent[] = [];
      const last = Math.min(await store.lastNumber(id), first + limit - 1);
      await forEachEvent(store, id, { first, last }, (stored) => events.push(stored));
      return events as StoredEvent<Event>[];
    },
  };
}

/** The events of persistent actors. List it in `extensions` to have its tables created and checked at start-up. */
export const Journal: ExtensionId<EventJournal> = defineExtension("Journal", createJournal);
