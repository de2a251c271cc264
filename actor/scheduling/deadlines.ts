import type { Clock } from "../runtime/clock.ts";

/** A promise with its resolve and reject functions. Rejecting it never causes an unhandled rejection. */
export interface Deferred<T = void> {
  readonly promise: Promise<T>;
  resolve(value: T): void;
  reject(error: unknown): void;
}

export function deferred<T = void>(): Deferred<T> {
  let resolve!: (value: T) => void, reject!: (error: unknown) => void;
  const promise = new Promise<T>((...controls) => [resolve, reject] = controls);
  promise.catch(() => {});
  return { promise, resolve, reject };
}

/** Waits for `work` for at most `limit` ms. After that, returns or throws whatever `late` does. */
export function bounded<T>(clock: Clock, limit: number, work: Promise<T>, late: () => T): Promise<T> {
  if (limit === Infinity) return work;
  const expired = deferred();
  const timer = clock.schedule(limit, expired.resolve);
  return Promise.race([work, expired.promise.then(late)]).finally(() => timer.cancel());
}
