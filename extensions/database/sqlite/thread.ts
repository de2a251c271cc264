import { Worker } from "node:worker_threads";
import type { Clock } from "../../../actor/runtime/clock.ts";
import { errorMessage } from "../../../actor/errors.ts";
import { closedError } from "../driver.ts";
import { DatabaseError } from "../errors.ts";
import { type Reply, type Request, WORKER_SOURCE } from "./worker_source.ts";

/** The thread that SQLite runs on, so that a slow statement blocks no actor. It answers in order. */
export class SqliteThread {
  readonly #clock: Clock;
  readonly #worker = new Worker(new URL(`data:text/javascript,${encodeURIComponent(WORKER_SOURCE)}`));
  readonly #pending: { resolve(reply: Reply): void; reject(error: Error): void }[] = [];
  #closedError: (() => Error) | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
    const lost = (why: string): void => this.#failAll(() => new DatabaseError(`Cannot use SQLite: ${why}`));
    this.#worker.on("message", (reply: Reply) => {
      this.#pending.shift()?.resolve(reply);
      // An idle pool does not keep the process alive, just as an idle system does not.
      if (this.#pending.length === 0 && this.#closedError === undefined) this.#worker.unref();
    });
    this.#worker.on("error", (error: Error & { code?: string }) => {
      lost(error.code === "ERR_UNKNOWN_BUILTIN_MODULE" ? "it needs Deno, or Node 22.16 or later" : errorMessage(error));
    });
    this.#worker.on("exit", () => lost("its thread has ended"));
  }

  call(request: Request): Promise<Reply> {
    if (this.#closedError !== undefined) return Promise.reject(this.#closedError());
    return this.#clock.hold(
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
    await closing?.catch(() => {}); // the thread may be gone already
    this.#failAll(closedError);
    this.#worker.ref();
    await this.#clock.hold(Promise.resolve(this.#worker.terminate()));
  }

  #failAll(makeError: () => Error): void {
    this.#closedError ??= makeError;
    for (const { reject } of this.#pending.splice(0)) reject(this.#closedError());
  }
}
