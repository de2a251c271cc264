import type { AssertionError } from "node:assert";
import { AsyncLocalStorage } from "node:async_hooks";
import { NEVER_SCHEDULED } from "../../actor/runtime/clock.ts";
import type { ActorRef, Cancellable } from "../../actor/mod.ts";
import { CallSite, type FailureFields, type Method } from "./call_site.ts";
import type { Harness } from "../kit/harness.ts";
import { currentBlock, type Limit } from "./limits.ts";
import { checkOptions } from "./options.ts";
import { show } from "../diagnostics/show.ts";
import { WatchedPromise } from "./watched_promise.ts";

/** Set inside an attempt that will be repeated, whose failure is not yet the test's. It lists what the attempt expects. */
export const retrying: AsyncLocalStorage<Expectation[]> = new AsyncLocalStorage();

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
  /** A "window" passes by letting its time run out. A "block" holds other expectations. Actors may wait at a "gate". */
  readonly kind?: "window" | "block" | "gate";
}

/** The parts of a failure's text after its first lines, and the error's fields. */
export interface Evidence extends FailureFields {
  readonly details?: readonly (string | undefined)[];
  readonly kind?: typeof AssertionError;
}

/** A running assertion. Every wait of the testkit goes through `after`, and every failure through `failure`. */
export class Expectation {
  readonly harness: Harness;
  readonly call: Call;
  readonly site: CallSite;
  readonly promise: Promise<unknown>;
  /** Named in a failure. */
  limit: Limit | undefined;
  state: "pending" | "met" | "failed" | "abandoned" = "pending";
  error: unknown;
  /** Whether anything has awaited it, or called `then`. */
  isAwaited = false;
  /** Whether an awaited expectation failed while this one was pending, as happens in a `Promise.all`. */
  isOvertaken = false;
  readonly #block = currentBlock();
  readonly #isRetried = retrying.getStore() !== undefined;
  readonly #timers = new Set<Cancellable>();
  readonly #cleanups: (() => void)[] = [];
  #resolve!: (value: unknown) => void;
  #reject!: (error: unknown) => void;

  constructor(harness: Harness, call: Call) {
    this.harness = harness;
    this.call = call;
    this.site = new CallSite(call.method);
    const isReportedAtClose = harness.hasKit && harness.closing === undefined;
    this.promise = new WatchedPromise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    }).watch(() => this.#onAwaited(), isReportedAtClose);
    harness.outstanding.add(this);
    retrying.getStore()?.push(this);
    if (call.kind === "block") this.#becomeLatest(false);
  }

  /** Such as `expectMsg("pong") on probe "client"`. */
  get title(): string {
    const { method, args = [], subject, options } = this.call;
    const hint = options?.hint === undefined ? "" : ` (${options.hint})`;
    return `${method.name}(${args.map(show).join(", ")}) on ${subject}${hint}`;
  }

  /** Runs `task` after `delay` ms, unless the expectation ends first. */
  after(delay: number, task: () => void): Cancellable {
    if (this.state !== "pending" || delay === Infinity) return NEVER_SCHEDULED;
    const timer = this.harness.time.limit(delay, () => {
      this.#timers.delete(timer);
      task();
    });
    this.#timers.add(timer);
    return { cancel: () => this.#timers.delete(timer) && timer.cancel() };
  }

  /** Stays in `waiters`, where others can meet or fail it, until it ends. Resolves only if `limit` runs out first. */
  waitAmong(waiters: Set<Expectation>, limit: Limit): Promise<void> {
    this.limit = limit;
    waiters.add(this);
    this.onEnd(() => waiters.delete(this));
    return new Promise((resolve) => this.after(limit.millis, resolve));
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
      : announce(this.harness, paragraphs(head, ...details, ...this.harness.background()), this.call.probe);
    return this.site.toFailure(text, fields, kind);
  }

  /** The failure for a limit that ran out. `progress` says how far things had got. */
  timeout(progress: string, { details = [], ...rest }: Evidence = {}): Error {
    const { core, time } = this.harness;
    const ended = core.state === "terminated" ? "The system has terminated." : undefined;
    return this.failure(`timed out: ${progress}`, { ...rest, details: [ended, time.hint(), ...details] });
  }

  meet(value: unknown): void {
    if (!this.end("met")) return;
    const { kind } = this.call;
    if (kind !== "block") this.#becomeLatest(kind === "window");
    this.#resolve(value);
  }

  fail(error: unknown): void {
    if (!this.end("failed")) return;
    this.error = error;
    if (this.isAwaited) this.#onFailureSeen();
    this.#reject(error);
  }

  /** Releases what it holds, without settling its promise. Returns false when it had ended before. */
  end(state: Expectation["state"]): boolean {
    if (this.state !== "pending") return false;
    this.state = state;
    for (const timer of this.#timers) timer.cancel();
    for (const cleanup of this.#cleanups) cleanup();
    if (this.isAwaited) this.harness.outstanding.delete(this);
    return true;
  }

  #becomeLatest(isWindow: boolean): void {
    for (let block = this.#block; block; block = block.outer) block.endsWithWindow = isWindow;
  }

  #onFailureSeen(): void {
    if (this.#isRetried) return;
    this.harness.lastFailure = this.error;
    for (const other of this.harness.outstanding) other.isOvertaken = true;
  }

  #onAwaited(): void {
    if (this.state === "failed" && !this.isAwaited) this.#onFailureSeen();
    this.isAwaited = true;
    if (this.state !== "pending") this.harness.outstanding.delete(this);
  }
}

/** Runs an assertion, and keeps track of it until it has ended and has been awaited. `body` must not throw. */
export function expect<T>(harness: Harness, call: Call, body: (expectation: Expectation) => Promise<T>): Promise<T> {
  checkOptions(call.options, call.method.name);
  const expectation = new Expectation(harness, call);
  body(expectation).then((value) => expectation.meet(value), (error) => expectation.fail(error));
  return expectation.promise as Promise<T>;
}

/** Marks a failure in the trace. Returns its text, with the place of the report if one was written. */
export function announce({ time }: Harness, text: string, probe?: ActorRef): string {
  return paragraphs(text, time.failed(text, probe));
}

export function paragraphs(...parts: (string | undefined)[]): string {
  return parts.filter(Boolean).join("\n\n");
}
