import type { AssertionError } from "node:assert";
import { AsyncLocalStorage } from "node:async_hooks";
import { NEVER_SCHEDULED } from "../../actor/runtime/clock.ts";
import type { ActorRef, Cancellable } from "../../actor/mod.ts";
import { CallSite, type FailureFields, type Method } from "./call_site.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import type { TestTime } from "../simulation/test_time.ts";
import { currentBlock, type Limit, type TestSettings } from "./limits.ts";
import { checkOptions } from "./options.ts";
import { show } from "../diagnostics/show.ts";
import { checkForPromiseAll, WatchedPromise } from "./watched_promise.ts";

/** Set during one attempt of `awaitAssert`, where a failure is retried. It collects the attempt's expectations. */
export const retrying: AsyncLocalStorage<Expectation[]> = new AsyncLocalStorage();

/** What expectations need from the kit that they belong to. */
export interface ExpectationHost {
  readonly core: SystemCore;
  readonly settings: TestSettings;
  readonly time: TestTime;
  /** The expectations that are pending, or that nothing has awaited. */
  readonly outstanding: Set<Expectation>;
  /** Whether a kit's close is still to come, and will report the expectations that nothing awaited. */
  readonly reportsAtClose: boolean;
  /** The latest failure that reached the test. */
  lastFailure: unknown;
  /** Adds a new expectation to `outstanding`. */
  track(expectation: Expectation): void;
  /** Fails the test for something that no expectation can report. `actor` is where it happened. */
  fail(error: Error, actor?: ActorRef): void;
  /** Recent crashes, dead letters and log lines, as the sections that end every failure message. */
  background(): string[];
}

/** One call of an assertion. */
export interface Call {
  /** Who was asked, such as `probe "client"`. */
  readonly subject: string;
  readonly probe?: ActorRef;
  /** What the test called. It names the assertion, and a failure's stack starts at its caller. */
  readonly method: Method;
  /** The arguments that are worth showing. */
  readonly args?: readonly unknown[];
  readonly options?: { readonly hint?: string };
  /**
   * A "window", such as `expectNoMsg`, passes by waiting out its limit. A "block", such as `within`, runs other
   * expectations. A "gate" is a latch or a barrier, which actors may wait at too.
   */
  readonly kind?: "window" | "block" | "gate";
}

/** What a failure shows below its first lines, and the fields of its error. */
export interface Evidence extends FailureFields {
  readonly details?: readonly (string | undefined)[];
  readonly kind?: typeof AssertionError;
}

/** A running assertion. Every wait of the testkit goes through `after`, and every failure through `failure`. */
export class Expectation {
  readonly host: ExpectationHost;
  readonly call: Call;
  readonly site: CallSite;
  readonly promise: Promise<unknown>;
  /** The time limit, which a failure's message states. */
  limit: Limit | undefined;
  state: "pending" | "met" | "failed" | "abandoned" = "pending";
  error: unknown;
  /** Whether anything has awaited it, or called `then`. */
  isAwaited = false;
  /** Whether the test stopped waiting for it because of another failure, as happens in a `Promise.all`. */
  isOvertaken: boolean;
  /** Whether it passes by waiting out its limit, which faults do not extend and `within` does not count as late. */
  isWindow: boolean;
  readonly #block = currentBlock();
  readonly #isRetried = retrying.getStore() !== undefined;
  readonly #timers = new Set<Cancellable>();
  readonly #cleanups: (() => void)[] = [];
  /** What the code that awaits it passed to `then`. */
  #callback: ((value: never) => unknown) | undefined;
  #resolve!: (value: unknown) => void;
  #reject!: (error: unknown) => void;

  constructor(host: ExpectationHost, call: Call) {
    this.host = host;
    this.call = call;
    this.isOvertaken = this.#isRetried; // the polling assertion around it is reported instead
    this.isWindow = call.kind === "window";
    this.site = new CallSite(call.method);
    this.promise = new WatchedPromise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    }).watch((callback) => this.#onAwaited(callback), host.reportsAtClose);
    host.track(this);
    retrying.getStore()?.push(this);
    if (call.kind === "block") this.#recordInBlocks(false);
    for (let block = this.#block; block && this.isWindow; block = block.outer) block.firstWindowAt ??= block.time.now();
  }

  /** Such as `expectMsg("pong") on probe "client"`. */
  get title(): string {
    const { method, args = [], subject, options } = this.call;
    const hint = options?.hint === undefined ? "" : ` (${options.hint})`;
    return `${method.name}(${args.map(show).join(", ")}) on ${subject}${hint}`;
  }

  /** A likely mistake that released programs may make: a failure under `test.strict`, and otherwise a warning. */
  checkStrictly(problem: string, fields?: Evidence): void {
    if (this.host.core.strict.isOn) throw this.failure(`${problem} (test.strict is on)`, fields);
    this.warn(problem);
  }

  warn(problem: string): void {
    this.host.core.strict.warn(`${this.call.method.name} at ${this.site.location}: ${problem}`);
  }

  /** Runs `task` after `delay` ms, unless the expectation ends first. Injected faults extend a "deadline". */
  after(
    delay: number,
    task: () => void,
    kind: "limit" | "deadline" = this.isWindow ? "limit" : "deadline",
  ): Cancellable {
    if (this.state !== "pending" || delay === Infinity) return NEVER_SCHEDULED;
    const timer = this.host.time[kind](delay, () => {
      this.#timers.delete(timer);
      task();
    });
    this.#timers.add(timer);
    return { cancel: () => this.#timers.delete(timer) && timer.cancel() };
  }

  /** Joins `waiters` until it ends, so that others can meet or fail it. The promise resolves only on a time-out. */
  waitAmong(waiters: Set<Expectation>, limit: Limit): Promise<void> {
    this.limit = limit;
    waiters.add(this);
    this.onEnd(() => waiters.delete(this));
    return new Promise((resolve) => this.after(limit.millis, resolve));
  }

  /** Excuses it from being awaited to its end. For a block, that includes what has been started since. */
  overtake(): void {
    const all = [...this.host.outstanding], first = all.indexOf(this);
    if (first === -1) return;
    for (const one of this.call.kind === "block" ? all.slice(first) : [this]) one.isOvertaken = true;
  }

  onEnd(cleanup: () => void): void {
    if (this.state === "pending") this.#cleanups.push(cleanup);
    else cleanup();
  }

  failure(problem: string, { details = [], kind, ...fields }: Evidence = {}): Error {
    // A callback that outlives its expectation must not rewrite the error that has been reported.
    if (this.state !== "pending") return new Error(problem);
    const head = `${this.title}: ${problem}${this.limit ? `\nLimit: ${this.limit.describe()}` : ""}`;
    const text = this.#isRetried
      ? paragraphs(head, ...details)
      : traceFailure(this.host, paragraphs(head, ...details, ...this.host.background()), this.call.probe);
    return this.site.toFailure(text, fields, kind);
  }

  /** The failure for a limit that ran out. `progress` says how far things had got. */
  timeout(progress: string, { details = [], ...rest }: Evidence = {}): Error {
    const { core, time } = this.host;
    const ended = core.state === "terminated" ? "The system has terminated." : undefined;
    return this.failure(`timed out: ${progress}`, { ...rest, details: [ended, time.hint(), ...details] });
  }

  meet(value: unknown): void {
    if (!this.end("met")) return;
    if (this.call.kind !== "block") this.#recordInBlocks(this.isWindow);
    this.#resolve(value);
  }

  fail(error: unknown): void {
    if (!this.end("failed")) return;
    this.error = error;
    if (this.isAwaited) this.#onFailureSeen();
    this.#reject(error);
  }

  /** Cancels its timers and runs its clean-ups, without settling its promise. Returns false if it had already ended. */
  end(state: Expectation["state"]): boolean {
    if (this.state !== "pending") return false;
    this.state = state;
    for (const timer of this.#timers) timer.cancel();
    for (const cleanup of this.#cleanups) cleanup();
    if (this.isAwaited) this.host.outstanding.delete(this);
    return true;
  }

  #recordInBlocks(isWindow: boolean): void {
    for (let block = this.#block; block; block = block.outer) block.endsWithWindow = isWindow;
  }

  #onFailureSeen(): void {
    if (this.#isRetried) return;
    this.host.lastFailure = this.error;
    if (this.#callback === undefined) return;
    // Only a Promise.all excuses what is still pending. Any other failure may have been expected by the test.
    let hasFailedInAll = false;
    checkForPromiseAll(this.#callback, (isInAll) => hasFailedInAll = isInAll);
    for (const other of this.host.outstanding) {
      if (other === this || other.isOvertaken) continue;
      const excuse = (isInAll: boolean): unknown => hasFailedInAll && isInAll && other.overtake();
      // A microtask later, since `await` takes one to call `then`.
      Promise.resolve().then(() => other.#callback && checkForPromiseAll(other.#callback, excuse));
    }
  }

  #onAwaited(callback: ((value: never) => unknown) | undefined): void {
    this.#callback = callback;
    if (this.state === "failed" && !this.isAwaited) this.#onFailureSeen();
    this.isAwaited = true;
    if (this.state !== "pending") this.host.outstanding.delete(this);
  }
}

/** Runs an assertion, and keeps track of it until it has ended and has been awaited. `body` must not throw. */
export function expect<T>(
  host: ExpectationHost,
  call: Call,
  body: (expectation: Expectation) => Promise<T>,
): Promise<T> {
  checkOptions(call.options, call.method.name);
  const expectation = new Expectation(host, call);
  body(expectation).then((value) => expectation.meet(value), (error) => expectation.fail(error));
  return expectation.promise as Promise<T>;
}

/** Marks a failure in the trace. Returns `text`, followed by the path of the report if one was written. */
export function traceFailure({ time }: ExpectationHost, text: string, probe?: ActorRef): string {
  return paragraphs(text, time.failed(text, probe));
}

export function paragraphs(...parts: (string | undefined)[]): string {
  return parts.filter(Boolean).join("\n\n");
}
