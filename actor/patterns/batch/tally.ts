import type { Clock } from "../../runtime/clock.ts";
import type { BatchFailure, BatchProgress, BatchSuccess } from "./types.ts";

/** A batch's counts, in memory that does not grow with its items. */
export class Tally<T> {
  taken = 0;
  retries = 0;
  readonly errors: BatchFailure<T>[] = [];
  readonly #clock: Clock;
  readonly #total: number | undefined;
  readonly #maxErrors: number;
  readonly #startedAt: number;
  #succeeded = 0;
  #failed = 0;

  constructor(clock: Clock, total: number | undefined, maxErrors: number) {
    this.#clock = clock;
    this.#total = total;
    this.#maxErrors = maxErrors;
    this.#startedAt = clock.now();
  }

  count(result: BatchSuccess<T> | BatchFailure<T>): void {
    if (result.ok) this.#succeeded++;
    else if (this.#failed++ < this.#maxErrors) this.errors.push(result);
  }

  get elapsed(): number {
    return this.#clock.now() - this.#startedAt;
  }

  get progress(): BatchProgress {
    const { taken, retries, elapsed } = this, succeeded = this.#succeeded, failed = this.#failed;
    const rate = elapsed > 0 ? (succeeded + failed) * 1000 / elapsed : 0;
    return { taken, succeeded, failed, retries, total: this.#total, elapsed, rate };
  }
}
