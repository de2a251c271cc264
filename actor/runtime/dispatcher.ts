/**
 * An actor that has work to do.
 * @internal
 */
export interface Runnable {
  /** Belongs to the dispatcher while this is queued. */
  nextRunnable: Runnable | undefined;
  /** Takes at most `limit` steps, each a message or a lifecycle hook, and returns how many. Never throws. */
  run(limit: number): number;
}

/**
 * Decides which actor runs next.
 * @internal
 */
export interface Dispatcher {
  /** Runs `runnable` once, later. A runnable is queued at most once at a time, and queues itself again for more. */
  dispatch(runnable: Runnable): void;
  /** Releases host resources. Nothing runs afterwards. */
  close(): void;
}
