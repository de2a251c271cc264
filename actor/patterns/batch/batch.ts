import type { ActorRef } from "../../actor_ref.ts";
import { errorMessage } from "../../errors.ts";
import type { Props } from "../../props.ts";
import type { SystemCore } from "../../system/system_core.ts";
import { isThenable } from "../../util/thenable.ts";
import { Tuning } from "../tuning.ts";
import { openSource } from "./source.ts";
import { Tally } from "./tally.ts";
import type { BatchFailure, BatchOptions, BatchSource, BatchSuccess, BatchSummary } from "./types.ts";
import { Workers } from "./workers.ts";

type Settings = ReturnType<typeof readSettings>;

function readSettings<T>(core: SystemCore, options: BatchOptions<T>) {
  const tuning = new Tuning(core.system, "batch", options);
  return {
    workers: tuning.integer("workers", 1),
    maxLoad: tuning.integer("maxLoad", 1),
    retries: tuning.integer("retries", 0),
    retryDelay: tuning.duration("retryDelay"),
    itemTimeout: tuning.positiveDuration("itemTimeout"),
    progressInterval: tuning.duration("progressInterval"),
    maxErrors: tuning.integer("maxErrors", 0),
  };
}

/** One run of `processBatch`. It takes items while there is room, and calls `#process` exactly once for each. */
export class Batch<T> {
  readonly #core: SystemCore;
  readonly #options: BatchOptions<T>;
  readonly #settings: Settings;
  readonly #source: Iterator<T> | AsyncIterator<T>;
  readonly #tally: Tally<T>;
  /** What to call when the batch ends early, to cut short a read or the wait for a retry. */
  readonly #interrupts = new Set<() => void>();
  #earlyEnd: Pick<BatchSummary<T>, "status" | "cause"> | undefined;
  #inFlight = 0;
  #reportedAt = 0;
  #wake: () => void = () => {};
  #workers!: Workers;

  constructor(core: SystemCore, source: BatchSource<T>, options: BatchOptions<T>) {
    this.#core = core;
    this.#options = options;
    this.#settings = readSettings(core, options);
    this.#source = openSource(source);
    const total = options.total ?? (Array.isArray(source) ? source.length : undefined);
    this.#tally = new Tally(core.clock, total, this.#settings.maxErrors);
  }

  async run(worker: Props | ActorRef): Promise<BatchSummary<T>> {
    const { signal, onProgress } = this.#options;
    const cancel = (): void => this.#end("cancelled", signal!.reason);
    if (signal?.aborted) cancel();
    this.#workers = new Workers(this.#core, worker, this.#settings, this.#fail);
    signal?.addEventListener("abort", cancel);
    await this.#takeItems().catch(this.#fail);
    while (this.#inFlight > 0) await this.#nextChange();
    signal?.removeEventListener("abort", cancel);
    const { progress, errors } = this.#tally;
    await this.#workers.close();
    await this.#guard(() => onProgress?.(progress));
    return { status: "completed", cause: undefined, ...this.#earlyEnd, ...progress, errors };
  }

  async #takeItems(): Promise<void> {
    while (this.#earlyEnd === undefined) {
      if (this.#inFlight >= this.#settings.maxLoad || !this.#workers.hasRoom) {
        await this.#nextChange();
        continue;
      }
      const read = this.#source.next();
      const next = isThenable(read) ? await this.#unlessEnded(read) : read;
      if (next === undefined || next.done) return;
      void this.#process(next.value);
    }
    await this.#source.return?.();
  }

  /** Waits for `read`, but not past an early end, as a source may hang. An item that comes later is a dead letter. */
  #unlessEnded(read: PromiseLike<IteratorResult<T>>): Promise<IteratorResult<T> | undefined> {
    const { deadLetters, log } = this.#core;
    return new Promise((resolve, reject) => {
      const abandon = (): void => {
        resolve(undefined);
        Promise.resolve(read).then((late) => {
          if (!late.done) deadLetters.publish(late.value, undefined, deadLetters.ref, "its batch had ended");
          return this.#source.return?.();
        }).catch((error) => log.warning("A source failed after its batch had ended", error));
      };
      if (this.#earlyEnd !== undefined) return abandon();
      this.#interrupts.add(abandon);
      read.then(
        (next) => this.#interrupts.delete(abandon) && resolve(next),
        (error) => this.#interrupts.delete(abandon) && reject(error),
      );
    });
  }

  async #process(item: T): Promise<void> {
    const index = this.#tally.taken++;
    this.#inFlight++;
    let outcome = await this.#workers.attempt(item), attempts = 1;
    while (!outcome.ok && attempts <= this.#settings.retries && await this.#waitToRetry()) {
      const retry = await this.#workers.attempt(item, () => this.#earlyEnd === undefined);
      if (retry === undefined) break;
      outcome = retry;
      attempts++;
      this.#tally.retries++;
    }
    const result: BatchSuccess<T> | BatchFailure<T> = outcome.ok
      ? { ok: true, item, index, attempts, reply: outcome.reply }
      : { ok: false, item, index, attempts, error: outcome.error };
    this.#tally.count(result);
    const { onResult, onProgress } = this.#options;
    if (onResult !== undefined) await this.#guard(() => onResult(result));
    if (onProgress !== undefined && this.#tally.elapsed - this.#reportedAt >= this.#settings.progressInterval) {
      this.#reportedAt = this.#tally.elapsed;
      await this.#guard(() => onProgress(this.#tally.progress));
    }
    this.#inFlight--;
    this.#wake();
  }

  /** Waits for `retryDelay`. Returns false if the batch ends first. */
  #waitToRetry(): Promise<boolean> | boolean {
    if (this.#earlyEnd !== undefined) return false;
    this.#wake(); // the worker is free for another item meanwhile
    return this.#settings.retryDelay === 0 || new Promise((resolve) => {
      const finish = (): void => {
        timer.cancel();
        this.#interrupts.delete(finish);
        resolve(this.#earlyEnd === undefined);
      };
      const timer = this.#core.clock.schedule(this.#settings.retryDelay, finish);
      this.#interrupts.add(finish);
    });
  }

  #nextChange(): Promise<void> {
    return new Promise((resolve) => this.#wake = resolve);
  }

  async #guard(callback: () => unknown): Promise<void> {
    try {
      await callback();
    } catch (error) {
      this.#fail(error);
    }
  }

  /** Ends the batch as failed. The cause is logged too, in case the caller ignores the summary. */
  readonly #fail = (cause: unknown): void => {
    this.#core.onCallbackError?.("A batch failed", cause, true);
    if (this.#earlyEnd?.status === "failed") return;
    if (this.#core.state === "running") this.#core.log.error(`A batch ends early: ${errorMessage(cause)}`, cause);
    this.#end("failed", cause);
  };

  #end(status: "cancelled" | "failed", cause: unknown): void {
    this.#earlyEnd ??= { status, cause };
    for (const interrupt of this.#interrupts) interrupt();
    this.#interrupts.clear();
    this.#wake();
  }
}
