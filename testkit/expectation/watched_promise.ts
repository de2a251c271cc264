/** A promise that reports being awaited: `await` calls `then` on any promise that is not a plain one. */
export class WatchedPromise<T> extends Promise<T> {
  #onAwaited: (() => void) | undefined;

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  /** With `isQuiet`, an unawaited rejection is marked as handled. Otherwise it would abort the whole test file. */
  watch(onAwaited: () => void, isQuiet: boolean): this {
    if (isQuiet) super.then(undefined, () => {});
    this.#onAwaited = onAwaited;
    return this;
  }

  override then<A = T, B = never>(
    onFulfilled?: ((value: T) => A | PromiseLike<A>) | null,
    onRejected?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.#onAwaited?.();
    return super.then(onFulfilled, onRejected);
  }
}
