import type { Duration } from "../../../conf/mod.ts";

/**
 * Where a batch's items come from: an iterable, an async iterable, or a function `fetchBatch(offset)` that returns the
 * page after the first `offset` items, and an empty page at the end.
 */
export type BatchSource<T> =
  | Iterable<T>
  | AsyncIterable<T>
  | ((offset: number) => readonly T[] | Promise<readonly T[]>);

/** An item that a worker answered. */
export interface BatchSuccess<T, R = unknown> {
  /** Tells it from a `BatchFailure`. */
  readonly ok: true;
  /** The item. */
  readonly item: T;
  /** Its position in the source, from 0. */
  readonly index: number;
  /** How many times it was tried. */
  readonly attempts: number;
  /** The worker's reply. */
  readonly reply: R;
}

/** An item that was given up. */
export interface BatchFailure<T> {
  /** Tells it from a `BatchSuccess`. */
  readonly ok: false;
  /** The item. */
  readonly item: T;
  /** Its position in the source, from 0. */
  readonly index: number;
  /** How many times it was tried. */
  readonly attempts: number;
  /** Why the last attempt failed. */
  readonly error: unknown;
}

/** How far a batch has come. */
export interface BatchProgress {
  /** Items taken from the source. Those that have neither succeeded nor failed are in flight. */
  readonly taken: number;
  /** Items that a worker answered. */
  readonly succeeded: number;
  /** Items that were given up. */
  readonly failed: number;
  /** Attempts after an item's first. */
  readonly retries: number;
  /** The `total` option, or the length of an array source. */
  readonly total: number | undefined;
  /** Milliseconds since the start, on the system's clock. */
  readonly elapsed: number;
  /** Items finished each second since the start; 0 while no time has passed. */
  readonly rate: number;
}

/** How a batch ended. `taken` is always `succeeded + failed`. */
export interface BatchSummary<T> extends BatchProgress {
  /** "completed" when the source was read to its end, even if items failed. */
  readonly status: "completed" | "cancelled" | "failed";
  /** What ended the batch early: the signal's reason, or the error. */
  readonly cause: unknown;
  /** The first `maxErrors` items that failed. */
  readonly errors: readonly BatchFailure<T>[];
}

/** Options of `processBatch`. The defaults are in the config section `batch`. */
export interface BatchOptions<T, R = unknown> {
  /** How many workers to create, each with one item at a time. It does not apply when the worker is a ref. */
  workers?: number;
  /** The most items in flight: taken from the source and not yet finished. */
  maxLoad?: number;
  /** How many more times a failed item is tried. A retried item may be worked on twice. */
  retries?: number;
  /** The wait before each retry. */
  retryDelay?: Duration;
  /** How long a worker has to answer one attempt. */
  itemTimeout?: Duration;
  /** The least time between two calls of `onProgress`. */
  progressInterval?: Duration;
  /** How many failed items the summary keeps. */
  maxErrors?: number;
  /** A config section whose keys, those of `batch`, win over these options. */
  configPath?: string;
  /** How many items there are, for `onProgress`. */
  total?: number;
  /** Ends the batch: no item is taken or retried, and the attempts that are under way finish. */
  signal?: AbortSignal;
  /** Called exactly once for each item taken. The item stays in flight until the call settles. */
  onResult?: (result: BatchSuccess<T, R> | BatchFailure<T>) => unknown;
  /** Called as items finish, and once at the end. */
  onProgress?: (progress: BatchProgress) => unknown;
}
