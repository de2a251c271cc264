import { captureContext, runInContext } from "../runtime/async_context.ts";
import { isThenable } from "../util/thenable.ts";

/**
 * What a system offers to code that calls users' functions outside any handler: tasks, subscribers and listeners.
 * @internal
 */
export interface CallbackHost {
  /** Logs `what` with the error, and tells the testkit. */
  callbackFailed(what: string, error: unknown): void;
  /** Notes work that goes on in the background, so that a drain waits for it. */
  trackWork(work: Promise<unknown>): void;
}

/** Binds `callback` to the caller's async context, whoever calls it later. */
export function inCallersContext<A extends unknown[], R>(callback: (...args: A) => R): (...args: A) => R {
  const context = captureContext();
  return (...args) => runInContext(context, () => callback(...args));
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
