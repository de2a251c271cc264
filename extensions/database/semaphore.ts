import type { Cancellable } from "../../actor/runtime/clock.ts";
import type { Scheduler } from "../../actor/scheduling/scheduler.ts";

interface Waiter {
  readonly timer: Cancellable;
  resolve(isGranted: boolean): void;
  reject(error: Error): void;
}

/** A fixed number of permits, handed out in the order that they were asked for. */
export class Semaphore {
  readonly #scheduler: Scheduler;
  readonly #size: number;
  readonly #onTimeout: () => void;
  readonly #waiters = new Set<Waiter>();
  #taken = 0;
  #closedError: (() => Error) | undefined;

  constructor(scheduler: Scheduler, size: number, onTimeout: () => void) {
    this.#onTimeout = onTimeout;
    this.#scheduler = scheduler;
    this.#size = size;
  }

  get taken(): number {
    return this.#taken;
  }

  get waiting(): number {
    return this.#waiters.size;
  }

  /** Gives false when no permit came within `timeout`. */
  acquire(timeout: number): Promise<boolean> {
    return new Promise((resolve, reject) => {
      if (this.#closedError !== undefined) throw this.#closedError();
      if (this.#taken < this.#size) {
        this.#taken++;
        return resolve(true);
      }
      const timer = this.#scheduler.scheduleOnce(timeout, () => {
        this.#waiters.delete(waiter);
        this.#onTimeout();
        resolve(false);
      });
      const waiter: Waiter = { timer, resolve, reject };
      this.#waiters.add(waiter);
    });
  }

  release(): void {
    const [next] = this.#waiters;
    if (next === undefined) return void this.#taken--;
    this.#waiters.delete(next);
    next.timer.cancel();
    next.resolve(true);
  }

  /** Rejects all who wait, and all who ask later. */
  close(closedError: () => Error): void {
    this.#closedError = closedError;
    for (const { timer, reject } of this.#waiters) {
      timer.cancel();
      reject(closedError());
    }
    this.#waiters.clear();
  }
}
