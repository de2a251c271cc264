/** One stored event. `text` is its encoded form. */
export interface EventRecord {
  readonly sequenceNumber: number;
  readonly timestamp: number;
  readonly text: string;
}

/** An actor's encoded state after the event `sequenceNumber`. */
export interface SnapshotRecord {
  readonly sequenceNumber: number;
  readonly version: number;
  readonly text: string;
}

/** Events to store together, as the numbers that follow `after`. */
export interface Write {
  readonly after: number;
  readonly timestamp: number;
  readonly texts: readonly string[];
}

/** Where events and snapshots are kept. A read sees every write that had resolved when the read was called. */
export interface Store {
  /** Checks that the store can be used. The other methods do not need this to be called first. */
  open(): Promise<void>;
  /** The number of the id's newest event, or 0. */
  lastNumber(id: string): Promise<number>;
  /** The events from `first` to `last`, in order. Events that are missing are left out. */
  events(id: string, first: number, last: number): Promise<EventRecord[]>;
  /** Stores all events or none. Gives false unless `after` is the id's last number. A rejection may have stored them. */
  append(id: string, write: Write): Promise<boolean>;
  snapshot(id: string): Promise<SnapshotRecord | undefined>;
  /** Replaces the id's snapshot, unless that one is newer. */
  saveSnapshot(id: string, snapshot: SnapshotRecord): Promise<void>;
}
