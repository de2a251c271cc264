import { AsyncLocalStorage } from "node:async_hooks";
import type { Cancellable } from "../actor/mod.ts";
import { NEVER_SCHEDULED } from "../actor/clock.ts";
import { CallSite, type FailureFields } from "./call_site.ts";
import type { Harness } from "./harness.ts";
import { currentBlock, type Limit } from "./limits.ts";
import { show } from "./show.ts";
import { WatchedPromise } from "./watched_promise.ts";

/** Set inside an attempt that will be repeated, whose failure is not yet the test's. */
export const retrying: AsyncLocalStorage<true> = new AsyncLocalStorage();

/** One call of an assertion. */
export interface Call {
  /** Who was asked, such as `probe "client"`. */
  readonly subject: string;
  readonly method: string;
  /** The arguments that are worth showing. */
  readonly args?: readonly unknown[];
  readonly options?: { readonly hint?: string };
  /** A "window" passes by letting its time run out. A "block" holds other expectations. */
  readonly kind?: "window" | "block";
}

/** The parts of a failure's text after its first line, and the error's fields. */
export interface Evidence extends FailureFields {
  readonly details?: readonly (string | undefined)[];
}

/** A running assertion. Every wait of the testkit goes through `after`, and every failure through `failure`. */
export class Expectation {
  readonly harness: Harness;
  readonly site: CallSite;
  /** Named in a failure. */
  limit: Limit | undefined;
  state: "pending" | "met" | "failed" | "abandoned" = "pending";
  error: unknown;
  /** Whether anything has awaited it, or called `then`. */
  isAwaited = false;
  /** Whether another awaited expectation failed meanwhile, as in a `Promise.all`. */
  isOvertaken = false;
  readonly #call: Call;
  readonly #timers = new Map<Cancellable, (() => void) | undefined>();
  readonly #cleanups: (() => void)[] = [];

  constructor(harness: Harness, call: Call, site: CallSite) {
    this.harness = harness;
    this.site = site;
    this.#call = call;
  }

  /** Such as `expectMsg("pong") on probe "client"`. */
  get title(): string {
    const { method, args = [], subject, options } = this.#call;
    const hint = options?.hint === undefined ? "" : ` (${options.hint})`;
    return `${method}(${args.map(show).join(", ")}) on ${subject}${hint}`;
  }

  /** Runs `task` after `delay` ms, unless the expectation ends first. A system that terminates cuts the wait short. */
  after(delay: number, task: () => void, { survivesSystem = false } = {}): Cancellable {
    if (this.harness.core.state === "terminated" && !survivesSystem) queueMicrotask(task);
    if (this.harness.core.state === "terminated" || this.state !== "pending") return NEVER_SCHEDULED;
    const timer = this.harness.time.scheduleLimit(delay, () => {
      this.#timers.delete(timer);
      task();
    });
    this.#timers.set(timer, survivesSystem ? undefined : task);
    return { cancel: () => this.#timers.delete(timer) && timer.cancel() };
  }

  /** The system has terminated, and its clock with it. */
  runOutOfTime(): void {
    for (const task of this.#cancelTimers()) task?.();
  }

  onEnd(cleanup: () => void): void {
    this.#cleanups.push(cleanup);
  }

  failure(problem: string, { details = [], ...fields }: Evidence = {}): Error {
    const limit = this.limit && `Limit: ${this.limit.describe()}`;
    const head = [`${this.title}: ${problem}`, limit].filter(Boolean).join("\n");
    return this.site.toFailure([head, ...details, ...this.harness.background()].filter(Boolean).join("\n\n"), fields);
  }

  /** The failure for a limit that ran out. `progress` says how far things had got. */
  timeout(progress: string, evidence: Evidence = {}): Error {
    const { core, time } = this.harness;
    if (core.state === "terminated") return this.failure(`the system has terminated, and ${progress}`, evidence);
    return this.failure(`timed out: ${progress}`, {
      ...evidence,
      details: [time.timeoutHint?.(), ...evidence.details ?? []],
    });
  }

  end(state: Expectation["state"], error?: unknown): void {
    this.state = state;
    this.error = error;
    this.#cancelTimers();
    for (const cleanup of this.#cleanups.splice(0)) cleanup();
    if (this.isAwaited) this.harness.outstanding.delete(this);
  }

  #cancelTimers(): ((() => void) | undefined)[] {
    const tasks = [...this.#timers.values()];
    for (const timer of this.#timers.keys()) timer.cancel();
    this.#timers.clear();
    return tasks;
  }
}

/** Runs an assertion, and keeps track of it until it has ended and has been awaited. */
export function expect<T>(harness: Harness, call: Call, body: (expectation: Expectation) => Promise<T>): Promise<T> {
  const { options, method } = call;
  if (options !== undefined && (typeof options !== "object" || options === null)) {
    throw new TypeError(`Cannot use ${show(options)} as the options of ${method}: write { max: … }`);
  }
  const expectation = new Expectation(harness, call, new CallSite(expect));
  const block = call.kind === "block" ? undefined : currentBlock();
  const isReportedAtClose = harness.hasKit && harness.closing === undefined;
  harness.outstanding.add(expectation);
  const onAwaited = (): void => {
    expectation.isAwaited = true;
    if (expectation.state !== "pending") harness.outstanding.delete(expectation);
  };
  return new WatchedPromise<T>((resolve, reject) => {
    body(expectation).then((value) => {
      if (expectation.state !== "pending") return;
      expectation.end("met");
      for (let outer = block; outer !== undefined; outer = outer.outer) outer.endsWithWindow = call.kind === "window";
      resolve(value);
    }, (error) => {
      if (expectation.state !== "pending") return;
      expectation.end("failed", error);
      if (retrying.getStore() === undefined) announceFailure(expectation);
      reject(error);
    });
  }).watch(onAwaited, isReportedAtClose);
}

function announceFailure({ harness, error, isAwaited }: Expectation): void {
  if (isAwaited) { for (const other of harness.outstanding) other.isOvertaken = true; }
  if (error instanceof Error) harness.time.onFailure?.(error);
}
