import { Worker } from "node:worker_threads";
import { errorMessage } from "../../../actor/errors.ts";
import { runDetached } from "../../../actor/runtime/async_context.ts";
import type { Scheduler } from "../../../actor/scheduling/scheduler.ts";
import { closedError } from "../driver.ts";
import { DatabaseError } from "../errors.ts";
import { type Reply, type Request, WORKER_SOURCE } from "./worker_source.ts";

/** Threads whose database in memory has been closed. Starting a thread takes far longer than the rest of a test. */
const spareWorkers = new Set<Worker>();
const MOST_SPARES = 4;

function startWorker(): Worker {
  const url = new URL(`data:text/javascript,${encodeURIComponent(WORKER_SOURCE)}`);
  const options = { env: {} }; // copying the environment would make Deno prompt
  // A worker keeps the async context that it was started in, and later callers share it.
  const worker = runDetached(() => new Worker(url, options));
  return worker.on("error", () => spareWorkers.delete(worker)).on("exit", () => spareWorkers.delete(worker));
}

/** The thread that SQLite runs on, so that a slow statement blocks no actor. It answers in order. */
export class SqliteThread {
  readonly #scheduler: Scheduler;
  readonly #isReusable: boolean;
  readonly #worker: Worker;
  readonly #pending: { resolve(reply: Reply): void; reject(error: Error): void }[] = [];
  #closedError: (() => Error) | undefined;

  /** A thread keeps the Deno permissions that it was started with, so one that opens a file is not reusable. */
  constructor(scheduler: Scheduler, isReusable: boolean) {
    this.#scheduler = scheduler;
    this.#isReusable = isReusable;
    const [spare] = isReusable ? spareWorkers : [];
    this.#worker = spare ?? startWorker();
    spareWorkers.delete(this.#worker);
    this.#worker.on("message", this.#onMessage).on("error", this.#onError).on("exit", this.#onExit);
  }

  call(request: Request): Promise<Reply> {
    if (this.#closedError !== undefined) return Promise.reject(this.#closedError());
    return this.#scheduler.hold(
      new Promise((resolve, reject) => {
        this.#worker.postMessage(request);
        this.#worker.ref();
        this.#pending.push({ resolve, reject });
      }),
    );
  }

  /** Does not wait for a statement that is still running. */
  async close(): Promise<void> {
    const closing = this.#pending.length === 0 ? this.call({ type: "close" }) : undefined;
    const reply = await closing?.catch(() => undefined); // the thread may be gone already
    const isIdle = reply !== undefined && reply.error === undefined && this.#pending.length === 0;
    this.#failAll(closedError);
    this.#worker.off("message", this.#onMessage).off("error", this.#onError).off("exit", this.#onExit);
    if (isIdle && this.#isReusable && spareWorkers.size < MOST_SPARES) return void spareWorkers.add(this.#worker);
    this.#worker.ref();
    await this.#scheduler.hold(Promise.resolve(this.#worker.terminate()));
  }

  readonly #onMessage = (reply: Reply): void => {
    this.#pending.shift()?.resolve(reply);
    // An idle pool does not keep the process alive, just as an idle system does not.
    if (this.#pending.length === 0) this.#worker.unref();
  };

  readonly #onError = (error: Error & { code?: string }): void => {
    const why = error.code === "ERR_UNKNOWN_BUILTIN_MODULE" ? "it needs Deno, or Node 22.16 or later" : undefined;
    this.#failAll(() => new DatabaseError(`Cannot use SQLite: ${why ?? errorMessage(error)}`));
  };

  readonly #onExit = (): void => this.#failAll(() => new DatabaseError("Cannot use SQLite: its thread has ended"));

  #failAll(makeError: () => Error): void {
    this.#closedError ??= makeError;
    for (const { reject } of this.#pending.splice(0)) reject(this.#closedError());
  }
}
