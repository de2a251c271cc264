import { formatDuration, toMillis } from "../../conf/duration.ts";
import type { Duration } from "../../conf/mod.ts";
import { type ActorSystem, coreOf } from "../actor_system.ts";
import { SystemTerminatedError } from "../errors.ts";
import type { SystemCore } from "../system/system_core.ts";
import { checkInteger } from "./tuning.ts";

/** Options of {@linkcode retry}. */
export interface RetryOptions {
  /** How many times to call in all, the first included. The default is 3; `Infinity` never gives up. */
  attempts?: number;
  /** The wait between attempts. It starts at `min` and doubles, and is always between `min` and `max`. */
  backoff?: {
    /** The default is 100ms, or `max` if that is shorter. */
    min?: Duration;
    /** The default is 10s, or `min` if that is longer. */
    max?: Duration;
    /** Each wait varies at random by up to this fraction, so that callers do not retry together. The default is 0.5. */
    randomFactor?: number;
  };
  /** Whether an error is worth another attempt. By default every error is. */
  retryIf?: (error: unknown, attempt: number) => boolean | PromiseLike<boolean>;
  /** Gives up at once, with the signal's reason. */
  signal?: AbortSignal;
}

/** What one attempt of {@linkcode retry} is given. */
export interface RetryAttempt {
  /** Counts the attempts, from 1. */
  readonly attempt: number;
  /** The `signal` option, to pass on to `fetch` or the like. */
  readonly signal: AbortSignal | undefined;
}

/**
 * Calls `body` until it succeeds, waiting longer after each failure. Rejects with the last error when no attempt is
 * left, and with a `SystemTerminatedError` when the system terminates during a wait.
 *
 * ```ts
 * import { ActorSystem, retry } from "@troupe/troupe";
 *
 * await using system = await ActorSystem.create("app", { ambient: false });
 * const charge = ({ attempt }: { attempt: number }) => attempt < 3 ? Promise.reject(new Error("busy")) : "paid";
 * console.log(await retry(system, charge, { attempts: 5, backoff: { min: "10ms", max: "1s" } }));
 * ```
 */
export async function retry<T>(
  system: ActorSystem,
  body: (attempt: RetryAttempt) => T | PromiseLike<T>,
  options: RetryOptions = {},
): Promise<T> {
  const core = coreOf(system);
  if (typeof body !== "function") {
    throw new TypeError(`Cannot retry this ${typeof body}: pass a function that makes the call`);
  }
  core.strict.checkOptions(options, ["attempts", "backoff", "retryIf", "signal"], "retry");
  const { attempts = 3, retryIf, signal } = options;
  if (attempts !== Infinity) checkInteger(attempts, "attempts", 1);
  const waitAfter = readBackoff(core, options.backoff);
  for (let attempt = 1;; attempt++) {
    signal?.throwIfAborted();
    try {
      return await unlessAborted(body({ attempt, signal }), signal);
    } catch (error) {
      signal?.throwIfAborted();
      if (core.isInterruption(error) || attempt >= attempts || (retryIf && !await retryIf(error, attempt))) throw error;
      core.onCallbackError?.("An attempt of retry failed", error, true);
      await system.scheduler.sleep(waitAfter(attempt), { signal }).catch((reason) => {
        if (signal?.aborted) throw reason;
        throw new SystemTerminatedError(`Cannot make attempt ${attempt + 1}: the system terminated`, { cause: error });
      });
    }
  }
}

/** Returns the function that gives the wait after an attempt, in milliseconds. */
function readBackoff(core: SystemCore, backoff: RetryOptions["backoff"] = {}): (attempt: number) => number {
  core.strict.checkOptions(backoff, ["min", "max", "randomFactor"], "retry's backoff");
  const givenMax = backoff.max === undefined ? undefined : toMillis(backoff.max, "backoff.max");
  const min = toMillis(backoff.min ?? Math.min(100, givenMax ?? Infinity), "backoff.min");
  const max = givenMax ?? Math.max(10_000, min), { randomFactor = 0.5 } = backoff;
  if (max < min) {
    throw new RangeError(`Cannot back off from ${formatDuration(min)} to ${formatDuration(max)}: max is below min`);
  }
  if (!(randomFactor >= 0 && Number.isFinite(randomFactor))) {
    throw new RangeError(`Cannot back off with randomFactor ${randomFactor}: it must be 0 or more`);
  }
  return (attempt) => {
    // At the cap the range moves below `max` instead of shrinking to it, so that long waits still differ.
    const longest = Math.min(max, min * 2 ** Math.min(attempt - 1, 64) * (1 + randomFactor));
    const shortest = Math.max(min, longest / (1 + randomFactor));
    return Math.min(longest, Math.ceil(shortest + (longest - shortest) * core.random()));
  };
}

function unlessAborted<T>(work: T | PromiseLike<T>, signal: AbortSignal | undefined): T | PromiseLike<T> {
  if (signal === undefined) return work;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    Promise.resolve(work).finally(() => signal.removeEventListener("abort", abort)).then(resolve, reject);
  });
}
