import type { Duration } from "../conf/mod.ts";
import type { ActorSystem } from "../extensions/actor_system.ts";
import { expect, type Expectation } from "./expectation/expectation.ts";
import { type Harness, harnessOf } from "./kit/harness.ts";
import { maximum } from "./expectation/limits.ts";
import { checkCount } from "./expectation/message_types.ts";

/** Opens once it has been counted down to zero. Tests and actors can both wait for it. */
export class TestLatch {
  readonly #harness: Harness;
  readonly #count: number;
  readonly #waiters = new Set<Expectation>();
  #left: number;

  /** A latch that needs `count` calls of `countDown`. */
  constructor(system: ActorSystem, count: number = 1) {
    checkCount(count, 0, "the count of a TestLatch");
    this.#harness = harnessOf(system);
    this.#left = this.#count = count;
  }

  /** Whether the count has reached zero. */
  get isOpen(): boolean {
    return this.#left === 0;
  }

  /** Takes one off the count. */
  countDown(): void {
    if (this.#left > 1) this.#left--;
    else this.open();
  }

  /** Takes the count to zero. */
  open(): void {
    this.#left = 0;
    for (const waiter of this.#waiters) waiter.meet(undefined);
  }

  /** Goes back to the first count. Those who are waiting go on waiting. */
  reset(): void {
    this.#left = this.#count;
  }

  /** The latch must open within `max`, times the timefactor: by default the rest of `within`, or `test.default-timeout`. */
  ready(max?: Duration): Promise<void> {
    const limit = maximum(this.#harness.settings, max, "default-timeout");
    return expect(this.#harness, { subject: "a TestLatch", method: this.ready, kind: "gate" }, async (waiter) => {
      if (this.isOpen) return;
      await waiter.waitAmong(this.#waiters, limit);
      throw waiter.timeout(`${this.#count - this.#left} of ${this.#count} count-downs arrived`);
    });
  }
}
