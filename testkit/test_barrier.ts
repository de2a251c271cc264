import { AssertionError } from "node:assert";
import type { Duration } from "../conf/mod.ts";
import type { ActorSystem } from "../extensions/actor_system.ts";
import { expect, type Expectation } from "./expectation/expectation.ts";
import { type Harness, harnessOf } from "./kit/harness.ts";
import { maximum } from "./expectation/limits.ts";
import { checkCount } from "./expectation/message_types.ts";

/** Not all the parties reached a `TestBarrier` in time. */
export class TestBarrierTimeoutError extends AssertionError {}

const AS_TIMEOUT = { kind: TestBarrierTimeoutError };

/** Holds each party until all have arrived, and is then ready for the next round. */
export class TestBarrier {
  readonly #harness: Harness;
  readonly #count: number;
  readonly #waiters = new Set<Expectation>();
  /** Describes the time-out that broke the barrier. `reset` clears it. */
  #brokenBy: string | undefined;

  /** A barrier for `count` parties. */
  constructor(system: ActorSystem, count: number) {
    checkCount(count, 1, "the count of a TestBarrier");
    this.#harness = harnessOf(system);
    this.#count = count;
  }

  /**
   * All the parties must arrive within `max`, times the timefactor: by default the rest of `within`, or
   * `test.default-timeout`. A time-out fails every party, and each later one until `reset`.
   */
  await(max?: Duration): Promise<void> {
    const limit = maximum(this.#harness.settings, max, "default-timeout");
    return expect(this.#harness, { subject: "a TestBarrier", method: this.await, kind: "gate" }, async (party) => {
      if (this.#brokenBy !== undefined) throw this.#broken(party);
      if (this.#waiters.size + 1 === this.#count) return this.#waiters.forEach((waiter) => waiter.meet(undefined));
      await party.waitAmong(this.#waiters, limit);
      if (party.state !== "pending") return;
      this.#brokenBy = this.#describeArrivals();
      party.fail(party.timeout(this.#brokenBy, AS_TIMEOUT));
      for (const waiter of this.#waiters) waiter.fail(this.#broken(waiter));
    });
  }

  /** Repairs a broken barrier and starts a new round. Parties that are waiting fail. */
  reset(): void {
    const problem = `the barrier was reset when ${this.#describeArrivals()}`;
    this.#brokenBy = undefined;
    for (const waiter of this.#waiters) waiter.fail(waiter.failure(problem));
  }

  #describeArrivals(): string {
    return `${this.#waiters.size} of ${this.#count} parties arrived`;
  }

  #broken(party: Expectation): Error {
    return party.failure(`the barrier is broken until reset(), as it timed out when ${this.#brokenBy}`, AS_TIMEOUT);
  }
}
