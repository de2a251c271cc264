import { AsyncLocalStorage } from "node:async_hooks";
import { runDetached } from "../../../actor/runtime/async_context.ts";

/** How a batcher runs its requests. */
export interface BatchRules<Request, Result> {
  /** Gives one result for each request, in order. */
  run(requests: Request[]): Promise<Result[]>;
  /** The share of a full batch that a request takes. A batch has at least one request, however large. */
  share(request: Request): number;
  /** Whether `error` had no effect and may be one request's fault, so that the others should be tried without it. */
  maySplit(error: unknown): boolean;
  /** Whether a request that runs alone should run in its caller's async context, for its trace. */
  isTraced(): boolean;
}

interface Entry<Request, Result> {
  readonly request: Request;
  readonly inCallerContext: (<T>(task: () => T) => T) | undefined;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/**
 * Runs one batch at a time. Requests that arrive meanwhile form the next, so batches grow with the load and a lone
 * request never waits. A batch has at most one request for each id.
 */
export class Batcher<Request extends { readonly id: string }, Result> {
  readonly #rules: BatchRules<Request, Result>;
  readonly #waiting = new Set<Entry<Request, Result>>();
  #running: Promise<void> | undefined;

  constructor(rules: BatchRules<Request, Result>) {
    this.#rules = rules;
  }

  /** Resolves when no request is left. */
  get whenIdle(): Promise<void> {
    return this.#running ?? Promise.resolve();
  }

  add(request: Request): Promise<Result> {
    return new Promise((resolve, reject) => {
      const inCallerContext = this.#rules.isTraced() ? AsyncLocalStorage.snapshot() : undefined;
      this.#waiting.add({ request, inCallerContext, resolve, reject });
      this.#running ??= runDetached(() => this.#runAll());
    });
  }

  async #runAll(): Promise<void> {
    await undefined; // lets the other actors that are ready to run join the first batch
    while (this.#waiting.size > 0) {
      const batch = this.#takeBatch();
      const inContext = batch.length === 1 ? batch[0].inCallerContext : undefined;
      await (inContext ?? runDetached)(() => this.#run(batch));
    }
    this.#running = undefined;
  }

  #takeBatch(): Entry<Request, Result>[] {
    const batch = new Map<string, Entry<Request, Result>>();
    let filled = 0;
    for (const entry of this.#waiting) {
      if (batch.has(entry.request.id)) continue;
      filled += this.#rules.share(entry.request);
      if (filled > 1 && batch.size > 0) break;
      batch.set(entry.request.id, entry);
      this.#waiting.delete(entry);
    }
    // Two nodes that lock their rows in the same order cannot deadlock.
    return [...batch.keys()].sort().map((id) => batch.get(id)!);
  }

  async #run(batch: Entry<Request, Result>[]): Promise<void> {
    try {
      const results = await this.#rules.run(batch.map(({ request }) => request));
      batch.forEach(({ resolve }, index) => resolve(results[index]));
    } catch (error) {
      if (batch.length === 1 || !this.#rules.maySplit(error)) return batch.forEach(({ reject }) => reject(error));
      await this.#run(batch.slice(0, batch.length >> 1));
      await this.#run(batch.slice(batch.length >> 1));
    }
  }
}
