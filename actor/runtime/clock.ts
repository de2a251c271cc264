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
  /** Whether this is virtual time, in which nothing may run on another thread. */
  readonly isSimulated?: boolean;
  /** Milliseconds since the Unix epoch. Never goes backwards. */
  now(): number;
  /**
   * Runs `task`, which must not throw, no sooner than `delay` ms from now and never synchronously. The task does not run in
   * the async context of any other caller.
   */
  schedule(delay: number, task: () => void): Cancellable;
  /** `schedule` for `task(a, b)`, without the closure. Use it through `callLater`. */
  scheduleCall?<A, B>(delay: number, task: (a: A, b: B) => void, a: A, b: B): Cancellable;
  /** Calls `task` in the next turn of the host's event loop. Returns false if it cannot, as under fake timers. */
  atNextTurn?(task: () => void): boolean;
  /** Marks outside work, such as a query, that simulated time must wait for. Settles as `work` does. */
  hold<T>(work: Promise<T>): Promise<T>;
  /**
   * Lets a simulation choose when code resumes after a wait. Call it as the wait begins, in the waiter's async context.
   * When the wait has its outcome, pass the result a function that settles the promise.
   */
  continuation?(): ((settle: () => void) => void) | undefined;
  /** Drops every timer. Timers scheduled afterwards never run. */
  close(): void;
}

/** Schedules `task(a, b)`. It avoids a closure for each timer, which is costly when very many are pending. */
export function callLater<A, B>(clock: Clock, delay: number, task: (a: A, b: B) => void, a: A, b: B): Cancellable {
  return clock.scheduleCall?.(delay, task, a, b) ?? clock.schedule(delay, () => task(a, b));
}

/** What a closed clock returns from `schedule`. */
export const NEVER_SCHEDULED: Cancellable = { cancel: () => false };
