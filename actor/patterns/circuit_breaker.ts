import { formatDuration } from "../../conf/duration.ts";
import type { Duration } from "../../conf/mod.ts";
import { type ActorSystem, coreOf } from "../actor_system.ts";
import { errorMessage, SystemTerminatedError } from "../errors.ts";
import { inCallersContext, runCallback } from "../events/callbacks.ts";
import { registerErrorClass } from "../remote/codec/message_classes.ts";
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
  /** Whether a call's result counts against the service, such as a response with status 503. It is still returned. */
  isFailedResult?(result: unknown): boolean;
}

const OPTIONS: readonly (keyof CircuitBreakerOptions)[] = [
  "maxFailures",
  "callTimeout",
  "resetTimeout",
  "maxResetTimeout",
  "configPath",
  "isFailure",
  "isFailedResult",
];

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

registerErrorClass(CircuitBreakerOpenError, "CircuitBreakerOpenError");
registerErrorClass(CircuitBreakerTimeoutError, "CircuitBreakerTimeoutError");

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
  readonly #isFailedResult: (result: unknown) => boolean;
  readonly #listeners: { state: CircuitBreakerState; call: () => void }[] = [];
  #period: Period = { state: "closed", failures: 0, hasTrial: false };
  #opening = { cause: undefined as unknown, length: 0, until: 0 };

  /** Makes a closed breaker that runs on the clock of `system`. */
  constructor(system: ActorSystem, options: CircuitBreakerOptions = {}) {
    coreOf(system).strict.checkOptions(options, OPTIONS, "CircuitBreaker");
    const tuning = new Tuning(system, "circuit-breaker", options);
    this.#core = coreOf(system);
    this.#maxFailures = tuning.integer("maxFailures", 1);
    this.#callTimeout = tuning.positiveDuration("callTimeout");
    this.#resetTimeout = tuning.positiveDuration("resetTimeout");
    this.#maxResetTimeout = Math.max(this.#resetTimeout, tuning.duration("maxResetTimeout"));
    this.#isFailure = options.isFailure ?? (() => true);
    this.#isFailedResult = options.isFailedResult ?? (() => false);
  }

  /** The state that it is in. */
  get state(): CircuitBreakerState {
    return this.#period.state;
  }

  /**
   * Calls `body` and settles as it does, or rejects with a `CircuitBreakerOpenError` without calling it. After
   * `callTimeout` it rejects with a `CircuitBreakerTimeoutError` and aborts the signal. A call that termination cannot
   * wait for ends in the same way, with a `SystemTerminatedError`.
   */
  withCircuitBreaker<T>(body: (signal: AbortSignal) => T | PromiseLike<T>): Promise<T> {
    // As with an ask, termination does not turn a call that nobody awaits into an unhandled rejection.
    const call: Promise<T> = this.#protect(body, () => call.catch(() => {}));
    return call;
  }

  async #protect<T>(body: (signal: AbortSignal) => T | PromiseLike<T>, onInterrupt: () => void): Promise<T> {
    if (typeof body !== "function") {
      throw new TypeError(`Cannot protect this ${typeof body}: pass a function that makes the call`);
    }
    const period = this.#period, { clock, state } = this.#core;
    if (state === "terminated") throw new SystemTerminatedError("Cannot make the call: the system has terminated");
    if (period.state === "open" || period.hasTrial) {
      throw new CircuitBreakerOpenError(Math.max(0, this.#opening.until - clock.now()), this.#opening.cause);
    }
    period.hasTrial = period.state === "half-open";
    const timeout = new AbortController();
    let result: T;
    try {
      result = await this.#callInTime(body, timeout);
    } catch (error) {
      if (timeout.signal.reason instanceof SystemTerminatedError) onInterrupt();
      else this.#record(period, timeout.signal.aborted || this.#judge(this.#isFailure, "isFailure", error), error);
      throw error;
    }
    const hasFailed = this.#judge(this.#isFailedResult, "isFailedResult", result);
    this.#record(period, hasFailed, hasFailed ? new Error("a result that isFailedResult rejected") : undefined);
    return result;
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

  #on(state: CircuitBreakerState, listener: () => unknown): this {
    if (typeof listener !== "function") {
      this.#core.strict.report(`A circuit breaker's listener must be a function, not this ${typeof listener}`);
    }
    const what = `A circuit breaker's listener for ${state} failed`;
    this.#listeners.push({ state, call: inCallersContext(() => runCallback(this.#core, what, listener)) });
    return this;
  }

  /** If the predicate throws, the call counts as failed, and the caller still gets the call's own outcome. */
  #judge(isFailed: (outcome: unknown) => boolean, name: string, outcome: unknown): boolean {
    try {
      return isFailed(outcome);
    } catch (error) {
      this.#core.callbackFailed(`A circuit breaker's ${name} failed`, error);
      return true;
    }
  }

  #callInTime<T>(body: (signal: AbortSignal) => T | PromiseLike<T>, timeout: AbortController): Promise<T> {
    const { clock, sleeps } = this.#core, deadline = clock.now() + this.#callTimeout;
    return new Promise<T>((resolve, reject) => {
      const giveUp = inCallersContext((error: Error) => {
        reject(error);
        timeout.abort(error);
      });
      const expire = (): void =>
        giveUp(
          new CircuitBreakerTimeoutError(
            `Cannot finish the call in ${formatDuration(this.#callTimeout)} (callTimeout)`,
          ),
        );
      const interrupt = (): void => giveUp(new SystemTerminatedError("Cannot finish the call: the system terminated"));
      const limit = sleeps.limit(this.#callTimeout, expire, interrupt);
      new Promise<T>((settle) => settle(body(timeout.signal))).finally(() => {
        // A call that blocks the thread keeps the timer from firing, so the time is checked here too.
        if (limit.cancel() && clock.now() > deadline) expire();
      }).then(resolve, reject);
    });
  }

  #record(period: Period, hasFailed: boolean, cause: unknown): void {
    if (period !== this.#period) return;
    const { clock } = this.#core, wasTrial = period.hasTrial;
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
    for (const { call } of this.#listeners.filter((listener) => listener.state === state)) call();
  }
}
