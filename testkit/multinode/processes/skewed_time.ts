import type { Cancellable, Clock } from "../../../actor/runtime/clock.ts";
import { RealClock } from "../../../actor/runtime/real_clock.ts";
import type { Runtime } from "../../../actor/runtime/runtime.ts";
import { RealTime } from "../../simulation/real_time.ts";
import type { SimulationSettings } from "../../simulation/settings.ts";

/** The host's time plus an offset. Timers keep their delays. */
export class SkewedClock implements Clock {
  readonly #clock = new RealClock();
  #offset: number;
  #latest = 0;

  constructor(offset: number) {
    this.#offset = offset;
  }

  /** A clock must not go backwards, so one that is set back stands still until it has lost that much. */
  skew(offset: number): void {
    this.now();
    this.#offset = offset;
  }

  unskewedNow(): number {
    return this.#clock.now();
  }

  now(): number {
    return this.#latest = Math.max(this.#latest, this.#clock.now() + this.#offset);
  }

  schedule(delay: number, task: () => void): Cancellable {
    return this.#clock.schedule(delay, task);
  }

  scheduleCall<A, B>(delay: number, task: (a: A, b: B) => void, a: A, b: B): Cancellable {
    return this.#clock.scheduleCall(delay, task, a, b);
  }

  hold<T>(work: Promise<T>): Promise<T> {
    return work;
  }

  close(): void {
    this.#clock.close();
  }
}

/** The time of a system on a `SkewedClock`. The testkit's own limits go by the host's time. */
export class SkewedTime extends RealTime {
  readonly #skewed: SkewedClock;

  /** `runtime` has `skewed` as its clock. */
  constructor(skewed: SkewedClock, runtime: Runtime, settings: SimulationSettings) {
    super(runtime, settings);
    this.#skewed = skewed;
    this.clock.now = () => skewed.now();
  }

  override now(): number {
    return this.#skewed.unskewedNow();
  }
}
