type Callback = (value: never) => unknown;

/** A promise that reports being awaited: `await` calls `then` on any promise that is not a plain one. */
export class WatchedPromise<T> extends Promise<T> {
  #onAwaited: ((callback: Callback | undefined) => void) | undefined;

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  /** With `isQuiet`, an unawaited rejection is marked as handled. Otherwise it would abort the whole test file. */
  watch(onAwaited: (callback: Callback | undefined) => void, isQuiet: boolean): this {
    if (isQuiet) super.then(undefined, () => {});
    this.#onAwaited = onAwaited;
    return this;
  }

  override then<A = T, B = never>(
    onFulfilled?: ((value: T) => A | PromiseLike<A>) | null,
    onRejected?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.#onAwaited?.(onFulfilled ?? undefined);
    return super.then(onFulfilled, onRejected);
  }
}

const MOST_FRAMES = 100;

/**
 * Tells `report`, one microtask from now, whether a `Promise.all` is among what waits for a promise, also through async
 * functions. `callback` is what was passed to that promise's `then`, and is not called. V8 lists all that waits for
 * the running promise in a stack trace, so we take one inside a stand-in promise that has the same callback.
 */
export function checkForPromiseAll(callback: Callback, report: (isInPromiseAll: boolean) => void): void {
  Promise.resolve().then(() => {
    const { stackTraceLimit, prepareStackTrace } = Error as { stackTraceLimit: number; prepareStackTrace?: unknown };
    const hasPromiseAll = (_: Error, frames: { isPromiseAll(): boolean }[]): boolean =>
      frames.some((frame) => frame.isPromiseAll());
    Object.assign(Error, { stackTraceLimit: MOST_FRAMES, prepareStackTrace: hasPromiseAll });
    const answer: unknown = new Error().stack;
    Object.assign(Error, { stackTraceLimit, prepareStackTrace });
    report(answer === true);
    return new Promise<never>(() => {});
  }).then(callback);
}
