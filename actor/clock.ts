/** Something scheduled that can be called off. */
export interface Cancellable {
  /** Calls it off. Returns false when it had already run or been cancelled. */
  cancel(): boolean;
}

/**
 * The source of all time in a system.
 * @internal
 */
export interface Clock {
  /** Milliseconds since the Unix epoch. Never goes backwards. */
  now(): number;
  /** Runs `task`, which must not throw, no sooner than `delay` ms from now and never synchronously. */
  schedule(delay: number, task: () => void): Cancellable;
  /** Marks outside work, such as a query, that simulated time must wait for. Settles as `work` does. */
  hold<T>(work: Promise<T>): Promise<T>;
  /** Drops every timer. Timers scheduled afterwards never run. */
  close(): void;
}

/** What a closed clock hands out. */
export const NEVER_SCHEDULED: Cancellable = { cancel: () => false };
