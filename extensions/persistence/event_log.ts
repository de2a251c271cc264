import type { ActorSystem } from "../../actor/actor_system.ts";
import { errorMessage, SystemTerminatedError } from "../../actor/errors.ts";
import type { Logger } from "../../actor/events/logger.ts";
import { decode, encodeState } from "./encoding.ts";
import { PersistError, quoteId } from "./errors.ts";
import { forEachEvent, JournalStore, unreadableEvent } from "./journal.ts";
import type { Store } from "./store.ts";

/** What an event log needs from its actor. */
export interface EventHandlers<Event, State> {
  readonly log: Logger;
  applyEvent(state: State, event: Event): State;
  upgradeEvent(stored: unknown): Event;
}

/** A copy of `initial`, since `applyEvent` may change it in place and other actors may share it. */
function copyOf<State>(initial: State): State {
  try {
    return typeof initial === "object" ? decode(encodeState(initial)) as State : initial;
  } catch {
    return initial; // it holds a class instance, which cannot be copied
  }
}

/** One id's events in the journal, and the state that they add up to. Call one method at a time. */
export class EventLog<Event, State> {
  readonly id: string;
  state: State;
  sequenceNumber = 0;
  readonly #system: ActorSystem;
  readonly #store: Store;
  readonly #actor: EventHandlers<Event, State>;
  readonly #snapshotVersion: number;
  readonly #mayBeUndefined: boolean;
  /** Zero for no snapshots. */
  #snapshotEvery: number;
  #lastSnapshot = 0;

  constructor(
    system: ActorSystem,
    actor: EventHandlers<Event, State>,
    options: { persistenceId: string; initial: State; snapshotEvery?: number; snapshotVersion?: number },
  ) {
    this.id = options.persistenceId;
    this.state = copyOf(options.initial);
    this.#system = system;
    this.#store = JournalStore.get(system);
    this.#actor = actor;
    this.#mayBeUndefined = options.initial === undefined;
    this.#snapshotEvery = options.snapshotEvery ?? 0;
    this.#snapshotVersion = options.snapshotVersion ?? 1;
  }

  /** Rebuilds the state from the snapshot, if there is one to use, and the events after it. */
  async recover(): Promise<void> {
    if (this.#snapshotEvery > 0) await this.#loadSnapshot();
    // Read after the snapshot, so that a snapshot is never ahead of it unless events have been lost.
    const last = await this.#store.lastNumber(this.id);
    if (last < this.sequenceNumber) {
      throw unreadableEvent(this.id, this.sequenceNumber, "it is missing from the journal, although it has a snapshot");
    }
    const range = { first: this.sequenceNumber + 1, last };
    await forEachEvent(this.#store, this.id, range, ({ event }) => this.#apply(this.#actor.upgradeEvent(event)));
    this.#snapshotIfDue();
  }

  /** Stores the encoded events, and applies them as they will be read back, so that a recovery gives the same state. */
  async append(texts: readonly string[]): Promise<void> {
    const write = { after: this.sequenceNumber, timestamp: Math.floor(this.#system.scheduler.now()), texts };
    const action = `persist event ${write.after + 1} of`;
    let isStored: boolean;
    try {
      isStored = await this.#store.append(this.id, write);
    } catch (cause) {
      if (cause instanceof SystemTerminatedError) throw cause;
      throw new PersistError(
        `Cannot ${action} ${quoteId(this.id)}, which may or may not have been stored: ${errorMessage(cause)}`,
        { persistenceId: this.id, isConflict: false, cause },
      );
    }
    if (!isStored) throw this.#conflict(action);
    for (const text of texts) this.#apply(decode(text) as Event);
    this.#snapshotIfDue();
  }

  /** Rejects with a `PersistError` if the journal has events that the state lacks. */
  async check(): Promise<void> {
    if (await this.#store.lastNumber(this.id) !== this.sequenceNumber) throw this.#conflict("confirm the state of");
  }

  #conflict(action: string): PersistError {
    return new PersistError(
      `Cannot ${action} ${quoteId(this.id)}: another writer has changed its events. Is another actor using this id?`,
      { persistenceId: this.id, isConflict: true },
    );
  }

  #apply(event: Event): void {
    if (event === undefined) throw new TypeError("Cannot apply an undefined event: upgradeEvent must return one");
    const state = this.#actor.applyEvent(this.state, event);
    if (state instanceof Promise || (state === undefined && !this.#mayBeUndefined)) {
      if (state instanceof Promise) state.catch(() => {});
      throw new TypeError("Cannot use the result of applyEvent: it must return the next state, and must not be async");
    }
    this.state = state;
    this.sequenceNumber++;
  }

  async #loadSnapshot(): Promise<void> {
    try {
      const snapshot = await this.#store.snapshot(this.id);
      if (snapshot?.version !== this.#snapshotVersion) return;
      this.state = decode(snapshot.text) as State;
      this.sequenceNumber = this.#lastSnapshot = snapshot.sequenceNumber;
    } catch (error) {
      if (error instanceof SystemTerminatedError) throw error;
      this.#warn("read", error, "Recovering from its events");
    }
  }

  /** Nothing waits for the write: if it is lost, the next recovery reads more events. */
  #snapshotIfDue(): void {
    const { sequenceNumber } = this;
    if (this.#snapshotEvery === 0 || sequenceNumber - this.#lastSnapshot < this.#snapshotEvery) return;
    this.#lastSnapshot = sequenceNumber;
    try {
      const snapshot = { sequenceNumber, version: this.#snapshotVersion, text: encodeState(this.state) };
      this.#store.saveSnapshot(this.id, snapshot).catch((error) => {
        if (!(error instanceof SystemTerminatedError)) this.#warn("save", error, "Its events are safe");
      });
    } catch (error) {
      this.#snapshotEvery = 0;
      this.#warn("save", error, "This actor takes no more snapshots");
    }
  }

  #warn(verb: string, error: unknown, consequence: string): void {
    this.#actor.log.warning(
      `Cannot ${verb} the snapshot of ${quoteId(this.id)}: ${errorMessage(error)}. ${consequence}`,
    );
  }
}
