import { formatDuration } from "../../conf/duration.ts";
import type { Duration } from "../../conf/mod.ts";
import { type ActorSystem, coreOf } from "../actor_system.ts";
import { errorMessage } from "../errors.ts";
import type { SystemCore } from "../system/system_core.ts";
import { Tuning } from "./tuning.ts";

/** Closed lets calls through, open refuses them, and half-open lets one through as a trial. */
export type CircuitBreakerState = "closed" | "open" | "half-open";

/** Options of a `CircuitBreaker`. The defaults are in the config section `circuit-breaker`. */
export interface CircuitBreakerOptions {
  /** How many failures in a row open it. */
  maxFailures?: number;
  /** A call that takes longer fails. */
  callTimeout?: Duration;
  /** How long it stays open. */
  resetTimeout?: Duration;
  /** When longer than `resetTimeout`, each failed trial doubles the time that it stays open, up to this. */
  maxResetTimeout?: Duration;
  /** A config section whose keys, those of `circuit-breaker`, win over these options. */
  configPath?: string;
  /** Whether a call's error counts against the service. By default all do; a time-out always does. */
  isFailure?: (error: unknown) => boolean;
}

/** A call was refused without being made. `cause` is the failure that opened the breaker. */
export class CircuitBreakerOpenError extends Error {
  /** The class name. */
  override name = "CircuitBreakerOpenError";
  /** Milliseconds until the next trial is allowed; 0 while one is under way. */
  readonly remaining: number;

  /** @internal */
  constructor(remaining: number, cause: unknown) {
    const state = remaining > 0 ? `open for another ${formatDuration(Math.ceil(remaining))}` : "making a trial call";
    super(`Cannot make the call: the circuit breaker is ${state}, after: ${errorMessage(cause)}`, { cause });
    this.remaining = remaining;
  }
}

/** A call outlasted its circuit breaker's `callTimeout`. */
export class CircuitBreakerTimeoutError extends Error {
  /** The class name. */
  override name = "CircuitBreakerTimeoutError";
}

/** The time between two state changes. A call's outcome is ignored if the state changed while it ran. */
interface Period {
  readonly state: CircuitBreakerState;
  failures: number;
  hasTrial: boolean;
}

/** Fails calls at once while a service keeps failing, and lets one through now and then to see if it is back. */
export class CircuitBreaker {
  readonly #core: SystemCore;
  readonly #maxFailures: number;
  readonly #callTimeout: number;
  readonly #resetTimeout: number;
  readonly #maxResetTimeout: number;
  readonly #isFailure: (error: unknown) => boolean;
  readonly #listeners: { state: CircuitBreakerState; call: () => unknown }[] = [];
  #period: Period = { state: "closed", failures: 0, hasTrial: false };
  #opening = { cause: undefined as unknown, length: 0, until: 0 };

  /** Makes a closed breaker that runs on the clock of `system`. */
  constructor(system: ActorSystem, options: CircuitBreakerOptions = {}) {
    const tuning = new Tuning(system, "circuit-breaker", options);
    this.#core = coreOf(system);
    this.#maxFailures = tuning.integer("maxFailures", 1);
    this.#callTimeout = tuning.positiveDuration("callTimeout");
    this.#resetTimeout = tuning.positiveDuration("resetTimeout");
    this.#maxResetTimeout = Math.max(this.#resetTimeout, tuning.duration("maxResetTimeout"));
    this.#isFailure = options.isFailure ?? (() => true);
  }

  /** The state that it is in. */
  get state(): CircuitBreakerState {
    return this.#period.state;
  }

  /**
   * Calls `body` and settles as it does, or rejects with a `CircuitBreakerOpenError` without calling it. After
   * `callTimeout` it rejects with a `CircuitBreakerTimeoutError` and aborts the signal.
   */
  async withCircuitBreaker<T>(body: (signal: AbortSignal) => T | PromiseLike<T>): Promise<T> {
    if (typeof body !== "function") {
      throw new TypeError(`Cannot protect this ${typeof body}: pass a function that makes the call`);
    }
    const period = this.#period, { clock } = this.#core;
    if (period.state === "open" || period.hasTrial) {
      throw new CircuitBreakerOpenError(Math.max(0, this.#opening.until - clock.now()), this.#opening.cause);
    }
    period.hasTrial = period.state === "half-open";
    const timeout = new AbortController();
    let hasFailed = false, failure: unknown;
    try {
      return await this.#callInTime(body, timeout);
    } catch (error) {
      [hasFailed, failure] = [timeout.signal.aborted || this.#counts(error), error];
      throw error;
    } finally {
      if (period === this.#period) this.#record(hasFailed, failure);
    }
  }

  /** Calls `listener` each time that it opens. */
  onOpen(listener: () => unknown): this {
    return this.#on("open", listener);
  }

  /** Calls `listener` each time that it becomes half-open. */
  onHalfOpen(listener: () => unknown): this {
    return this.#on("half-open", listener);
  }

  /** Calls `listener` each time that it closes. */
  onClose(listener: () => unknown): this {
    return this.#on("closed", listener);
  }

  #on(state: CircuitBreakerState, call: () => unknown): this {
    this.#listeners.push({ state, call });
    return this;
  }

  /** An `isFailure` that throws must not hide the call's own error. */
  #counts(error: unknown): boolean {
    try {
      return this.#isFailure(error);
    } catch (cause) {
      this.#core.log.error("A circuit breaker's isFailure failed", cause);
      return true;
    }
  }

  #callInTime<T>(body: (signal: AbortSignal) => T | PromiseLike<T>, timeout: AbortController): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      const timer = this.#core.clock.schedule(this.#callTimeout, () => {
        const limit = formatDuration(this.#callTimeout);
        const error = new CircuitBreakerTimeoutError(`Cannot finish the call in ${limit} (callTimeout)`);
        reject(error);
        timeout.abort(error);
      });
      new Promise<T>((settle) => settle(body(timeout.signal))).finally(() => timer.cancel()).then(resolve, reject);
    });
  }

  #record(hasFailed: boolean, cause: unknown): void {
    const period = this.#period, { clock } = this.#core, wasTrial = period.hasTrial;
    period.failures = hasFailed ? period.failures + 1 : 0;
    if (!hasFailed) return wasTrial ? this.#enter("closed") : undefined;
    if (!wasTrial && period.failures < this.#maxFailures) return;
    const length = wasTrial ? Math.min(2 * this.#opening.length, this.#maxResetTimeout) : this.#resetTimeout;
    this.#opening = { cause, length, until: clock.now() + length };
    clock.schedule(length, () => this.#enter("half-open"));
    this.#enter("open");
  }

  #enter(state: CircuitBreakerState): void {
    this.#period = { state, failures: 0, hasTrial: false };
    for (const { call } of this.#listeners.filter((listener) => listener.state === state)) {
      new Promise((resolve) => resolve(call()))
        .catch((error) => this.#core.log.error(`A circuit breaker's listener for ${state} failed`, error));
    }
  }
}
