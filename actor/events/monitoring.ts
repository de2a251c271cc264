import type { ActorRef } from "../actor_ref.ts";
import type { Cancellable } from "../runtime/clock.ts";
import { discard } from "../util/thenable.ts";

/** Labels of an operation or a metric. They leave the process, so they must hold no user data. */
export type Attributes = Readonly<Record<string, string | number | boolean | undefined>>;

/** A piece of work that appears in traces, such as a query. */
export interface TracedOperation {
  /** What it is, without ids or values: `SELECT`, not the whole statement. */
  readonly name: string;
  /** "client" for a request to another service. The default is "internal". */
  readonly kind?: "client" | "internal";
  /** Its labels. */
  readonly attributes?: Attributes;
}

/** A figure that is read when metrics are collected. */
export interface Metric {
  /** Its name, such as `shop.carts.open`. */
  readonly name: string;
  /** A gauge is a present value; a counter is a total that only grows. */
  readonly kind: "gauge" | "counter";
  /** Its unit, such as `By` or `s`. */
  readonly unit?: string;
  /** What it measures. */
  readonly description?: string;
  /** Tells it from other metrics of the same name. */
  readonly attributes?: Attributes;
}

/** A living actor, as an observer sees it. */
export interface ObservedActor {
  /** Its ref. */
  readonly ref: ActorRef;
  /** The name of its class. */
  readonly actorClass: string;
  /** How many messages wait in its mailbox. */
  readonly mailboxSize: number;
}

/** A message that an actor is about to handle. */
export interface ObservedMessage extends ObservedActor {
  /** The message. */
  readonly message: unknown;
  /** Its sender. */
  readonly sender: ActorRef;
}

/**
 * Watches a system's work. Every method is optional. One that is given `run` calls it once, synchronously; `run`
 * returns or throws what the work does, and an async handler's result is a promise. An observer cannot change that
 * outcome, and its own errors are logged.
 */
export interface Observer<Note = unknown> {
  /** Called in the sender's async context as a message enters a mailbox. The result is passed to `aroundMessage`. */
  messageQueued?(recipient: ActorRef, message: unknown): Note;
  /** Wraps each call of a handler. */
  aroundMessage?(handling: ObservedMessage, note: Note, run: () => unknown): unknown;
  /** Wraps the work given to `monitoring.trace`. */
  aroundOperation?(operation: TracedOperation, run: () => unknown): unknown;
  /**
   * Called for each metric, those that were added earlier included. `read` gives NaN if it fails, and undefined
   * once the metric is cancelled.
   */
  metricAdded?(metric: Metric, read: () => number | undefined): void;
  /** The W3C trace headers of the current async context, for a message to another node and for the log. */
  outgoingHeaders?(): Record<string, string> | undefined;
  /** Calls `run` in the trace that `headers` name. Without a valid `traceparent`, that is no trace. */
  withIncomingHeaders?(headers: Readonly<Record<string, string>>, run: () => unknown): unknown;
}

/**
 * What monitoring needs from its system.
 * @internal
 */
export interface MonitoringHost {
  /** Called with the new list after each change. */
  observersChanged(observers: readonly Observer[]): void;
  actors(): ObservedActor[];
  actorClassOf(ref: ActorRef): string | undefined;
  callbackFailed(what: string, error: unknown): void;
}

/** Connects code that reports spans and metrics with observers such as `Telemetry`. Without one, it does nothing. */
export class Monitoring {
  readonly #host: MonitoringHost;
  readonly #metrics = new Map<() => number | undefined, Metric>();
  #observers: readonly Observer[] = [];

  /** @ignore Use `system.monitoring`. */
  constructor(host: MonitoringHost) {
    this.#host = host;
  }

  /** Whether there is an observer, for skipping the work of building attributes. */
  get isObserved(): boolean {
    return this.#observers.length > 0;
  }

  /** Adds an observer. It sees the messages that are sent from now on. */
  observe<Note>(observer: Observer<Note>): Cancellable {
    if (typeof observer !== "object" || observer === null) {
      throw new TypeError(`Cannot observe with this ${typeof observer}: pass an object, such as { aroundMessage }`);
    }
    if (this.#observers.includes(observer)) throw new Error("Cannot add an observer twice");
    this.#setObservers([...this.#observers, observer]);
    for (const [read, metric] of this.#metrics) this.#announce(observer, metric, read);
    return {
      cancel: () => {
        if (!this.#observers.includes(observer)) return false;
        this.#setObservers(this.#observers.filter((other) => other !== observer));
        return true;
      },
    };
  }

  /** Calls `run`, which may be async, as one span of the current trace, and returns its result. */
  trace<T>(operation: TracedOperation, run: () => T): T {
    return this.#wrap((observer, inner) => observer.aroundOperation?.(operation, inner), run);
  }

  /** Adds a metric. `read` is called only when metrics are collected. */
  measure(metric: Metric, read: () => number): Cancellable {
    if (typeof metric?.name !== "string" || !["gauge", "counter"].includes(metric.kind) || typeof read !== "function") {
      throw new TypeError('Cannot add this metric: write measure({ name, kind: "gauge" or "counter" }, () => number)');
    }
    const readSafely = (): number | undefined => {
      if (!this.#metrics.has(readSafely)) return undefined;
      return attempt(this.#host, read, `Reading the metric ${metric.name} failed`) ?? NaN;
    };
    this.#metrics.set(readSafely, metric);
    for (const observer of this.#observers) this.#announce(observer, metric, readSafely);
    return { cancel: () => this.#metrics.delete(readSafely) };
  }

  /** The application's living actors. It takes time in proportion to their number. */
  actors(): ObservedActor[] {
    return this.#host.actors();
  }

  /** The name of a local actor's class, also after it has stopped. Undefined where that is not known. */
  actorClassOf(ref: ActorRef): string | undefined {
    return this.#host.actorClassOf(ref);
  }

  /** The W3C trace headers to send with a request, or undefined outside a trace. */
  outgoingHeaders(): Record<string, string> | undefined {
    let all: Record<string, string> | undefined;
    for (const observer of this.#observers) {
      const headers = attempt(this.#host, () => observer.outgoingHeaders?.());
      if (headers !== undefined) all = { ...all, ...headers };
    }
    return all;
  }

  /** Calls `run` in the trace that the W3C `headers` name, or in none if they name none. */
  withIncomingHeaders<T>(headers: Readonly<Record<string, string>>, run: () => T): T {
    return this.#wrap((observer, inner) => observer.withIncomingHeaders?.(headers, inner), run);
  }

  #setObservers(observers: readonly Observer[]): void {
    this.#observers = observers;
    this.#host.observersChanged(observers);
  }

  #announce(observer: Observer, metric: Metric, read: () => number | undefined): void {
    attempt(this.#host, () => observer.metricAdded?.(metric, read));
  }

  #wrap<T>(around: (observer: Observer, run: () => T) => unknown, run: () => T): T {
    if (this.#observers.length === 0) return run();
    return this.#observers.reduceRight<() => T>(
      (inner, observer) => () => runObserved(this.#host, (once) => around(observer, once), inner),
      run,
    )();
  }
}

const OBSERVER_FAILED = "An observer failed";

/** Calls an observer's method, and reports its error in place of throwing it. */
export function attempt<T>(
  host: Pick<MonitoringHost, "callbackFailed">,
  call: () => T,
  what: string = OBSERVER_FAILED,
): T | undefined {
  try {
    return call();
  } catch (error) {
    host.callbackFailed(what, error);
    return undefined;
  }
}

/** Lets `around` wrap `run`. Whatever `around` does, `run` is called exactly once and its outcome is passed on. */
export function runObserved<T>(
  host: Pick<MonitoringHost, "callbackFailed">,
  around: (run: () => T) => unknown,
  run: () => T,
): T {
  let hasRun = false, hasThrown = false, outcome: unknown;
  const once = (): T => {
    if (!hasRun) {
      hasRun = true;
      try {
        outcome = run();
      } catch (error) {
        hasThrown = true;
        outcome = error;
      }
    }
    if (hasThrown) throw outcome;
    return outcome as T;
  };
  try {
    const result = around(once);
    // A promise that the observer derived from the work's own would otherwise be an unhandled rejection.
    if (result !== outcome) discard(result);
  } catch (error) {
    if (!hasThrown || error !== outcome) host.callbackFailed(OBSERVER_FAILED, error);
  }
  return once();
}
