import type { ActorRef } from "../../actor/actor_ref.ts";
import type { Cancellable, Clock } from "../../actor/runtime/clock.ts";
import { RealClock } from "../../actor/runtime/real_clock.ts";
import type { Runtime } from "../../actor/runtime/runtime.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import { Report } from "../trace/report.ts";
import { keepRunningActor, trackingActors } from "../trace/running_actor.ts";
import type { SimulationSettings } from "./settings.ts";
import type { FaultPlan } from "./faults/plan.ts";
import { attachedTimes, drawLatency, heldPromise, type TestClock, type TestTime } from "./test_time.ts";
import { Trace } from "../trace/trace.ts";
import { traceCall, traceSystem } from "../trace/trace_tap.ts";

interface Limit {
  readonly deadline: number;
  readonly fire: () => void;
  timer: Cancellable;
}

/** The host's time. Limits use the system's clock, so they fire in order with its timers even after a stall. */
export class RealTime implements TestTime {
  readonly mode = "real";
  readonly runtime: Runtime;
  readonly clock: TestClock;
  readonly simulation = undefined;
  faults: FaultPlan | undefined;
  readonly #trace: Trace | undefined;
  readonly #report: Report | undefined;
  readonly #limits = new Set<Limit>();
  #limitClock: Clock;
  #core: SystemCore | undefined;

  /** Without `settings` nothing is traced. */
  constructor(runtime: Runtime, settings?: SimulationSettings) {
    if (settings?.reportDir !== undefined) {
      this.#trace = new Trace(settings.traceSize, () => runtime.clock.now());
      this.#report = new Report(settings.reportDir, this.#trace);
    }
    this.runtime = this.#trace === undefined ? runtime : trackingActors(runtime);
    this.#limitClock = runtime.clock;
    this.clock = {
      now: () => this.now(),
      advance: () =>
        Promise.reject(new Error('Cannot advance real time: create the kit with time: "virtual" or time: "manual"')),
      hold: heldPromise,
    };
  }

  now(): number {
    return this.runtime.clock.now();
  }

  limit(delay: number, task: () => void): Cancellable {
    const fire = (): void => void (this.#limits.delete(limit) && task());
    const limit: Limit = { deadline: this.now() + delay, fire, timer: this.#limitClock.schedule(delay, fire) };
    this.#limits.add(limit);
    return {
      cancel: () => {
        limit.timer.cancel();
        const wasPending = this.#limits.delete(limit);
        if (this.#limits.size === 0 && this.#limitClock !== this.runtime.clock) this.#moveLimitsToOwnClock();
        return wasPending;
      },
    };
  }

  deadline(delay: number, task: () => void): Cancellable {
    return this.faults?.deadline((delay, task) => this.limit(delay, task), delay, task) ?? this.limit(delay, task);
  }

  async latency(obstacle?: (end: () => void) => void): Promise<void> {
    if (obstacle !== undefined) await new Promise<void>(obstacle);
    await new Promise<void>((resolve) => this.limit(drawLatency(this.runtime.random()), resolve));
  }

  unfinishedWork(): undefined {}

  hint(): undefined {}

  attach(core: SystemCore): void {
    this.#core = core;
    attachedTimes.set(core, this);
    if (this.#trace !== undefined) {
      keepRunningActor(core);
      traceSystem(this.#trace, core, undefined);
    }
    core.whenTerminated.then(() => this.#moveLimitsToOwnClock());
  }

  called(describe: () => string): void {
    if (this.#trace !== undefined) traceCall(this.#trace, this.#core!, describe());
  }

  failed(message: string, probe?: ActorRef): string | undefined {
    this.#trace?.failed(message, probe);
    return this.#report?.write(message);
  }

  close(shutdown: () => Promise<void>): Promise<void> {
    return shutdown();
  }

  /** Limits outlive the system's clock. The previous clock is closed, so that it leaves no host timer behind. */
  #moveLimitsToOwnClock(): void {
    this.#limitClock.close();
    const clock = this.#limitClock = new RealClock();
    for (const limit of this.#limits) {
      limit.timer = clock.schedule(Math.max(0, limit.deadline - this.now()), limit.fire);
    }
  }
}
