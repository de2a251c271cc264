import { AsyncResource } from "node:async_hooks";
import { isThenable } from "../util/thenable.ts";

/**
 * What a system offers to code that calls users' functions outside any handler: tasks, subscribers and listeners.
 * @internal
 */
export interface CallbackHost {
  /** Logs `what` with the error, and tells the testkit. */
  callbackFailed(what: string, error: unknown): void;
  /** Notes work that goes on in the background, so that a drain waits for it. */
  trackWork(work: PromiseLike<unknown>): void;
}

/** The caller's async context. Its `runInAsyncScope` restores it, and is cheaper than `AsyncLocalStorage.snapshot`. */
export function captureContext(): AsyncResource {
  return new AsyncResource("Troupe");
}

/**
 * Calls `callback` and reports its failure as `what`. Never throws. If the callback is async, returns a promise that
 * resolves once it has settled.
 */
export function runCallback(host: CallbackHost, what: string, callback: () => unknown): Promise<unknown> | undefined {
  try {
    const result = callback();
    if (!isThenable(result)) return undefined;
    const settled = Promise.resolve(result).catch((error) => host.callbackFailed(what, error));
    host.trackWork(settled);
    return settled;
  } catch (error) {
    host.callbackFailed(what, error);
    return undefined;
  }
}
