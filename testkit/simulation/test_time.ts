import type { ActorRef } from "../../actor/actor_ref.ts";
import type { Cancellable } from "../../actor/runtime/clock.ts";
import type { Runtime } from "../../actor/runtime/runtime.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import type { Duration } from "../../conf/mod.ts";
import type { FaultPlan } from "./faults/plan.ts";

/**
 * How time passes in a test. `virtual` jumps to the next timer whenever nothing can run; `manual` moves only in
 * `kit.clock.advance`.
 */
export type TimeMode = "real" | "virtual" | "manual";

export const TIME_MODES: readonly TimeMode[] = ["real", "virtual", "manual"];

/** A kit's clock. */
export interface TestClock {
  /** The system's time, in milliseconds since the Unix epoch. Simulated time starts at 2030-01-01T00:00:00Z. */
  now(): number;
  /** Moves a virtual or manual clock, and resolves once all that fell due has run, in order, and nothing can run. */
  advance(duration: Duration): Promise<void>;
  /** Keeps a simulated clock still until `work`, such as real I/O, settles. Settles as `work` does, in real time too. */
  hold<T>(work: PromiseLike<T>): Promise<T>;
}

/**
 * What a kit can do with the simulation that it is part of.
 * @internal
 */
export interface SimulatedRun {
  readonly seed: number;
  readonly isExplored: boolean;
  readonly faults: FaultPlan | undefined;
  /** Calls `check`, which must not throw, after each message, hook, timer and round of promise callbacks. */
  afterStep(check: () => void): Cancellable;
  /** Ends an explored run at once, and does nothing in any other. `actor` is where the failure happened. */
  fail(error: unknown, actor?: ActorRef): void;
  /** An explored run that has otherwise passed awaits `judge`, and fails if that throws. */
  atEnd(judge: () => unknown): void;
  /**
   * The one object for `key` that all the runs of an exploration share. If they all pass, its `finish` may throw to fail
   * the exploration. Undefined outside an exploration, and in the runs that confirm and shrink a failure.
   */
  shared<T extends SharedRecord>(key: object, create: () => T): T | undefined;
}

/** @internal */
export type SharedRecord = object & { finish?(runs: number): void };

/**
 * All that a kit needs to know about how its time passes.
 * @internal
 */
export interface TestTime {
  readonly mode: TimeMode;
  /** The adapters to start the system on. */
  readonly runtime: Runtime;
  readonly clock: TestClock;
  /** Undefined in real time. */
  readonly simulation: SimulatedRun | undefined;
  /** Undefined when faults are off. */
  faults: FaultPlan | undefined;
  /** The time that limits are measured in. Under a manual clock it also counts the limits that ran out in real time. */
  now(): number;
  /** Schedules the end of a wait of the testkit. Unlike a timer, it outlives the system and needs no `advance`. */
  limit(delay: number, task: () => void): Cancellable;
  /** `limit`, extended by the faults that strike meanwhile. Use it for every maximum wait. */
  deadline(delay: number, task: () => void): Cancellable;
  /** Waits as a call to another service would: first for `obstacle` to call back, then for a short, seeded time. */
  latency(obstacle?: (end: () => void) => void): Promise<void>;
  /** After `close`: describes the real work that was piped to an actor and is still out, if there is any. */
  unfinishedWork(): string | undefined;
  /** What a time-out message should add about the clock. */
  hint(): string | undefined;
  /** Call it before the system sends or logs anything. */
  attach(core: SystemCore): void;
  /** Adds a call of a fake to the trace, if there is one. */
  called(describe: () => string): void;
  /** Marks a failed assertion in the trace. Returns a line for its message when that wrote a report. */
  failed(message: string, probe?: ActorRef): string | undefined;
  /** Runs `shutdown` and releases the rest. Rejects as `shutdown` does, or with what stopped the simulation. */
  close(shutdown: () => Promise<void>): Promise<void>;
}

/** The time of each system that a kit started, or that a probe has asked about. */
export const attachedTimes: WeakMap<SystemCore, TestTime> = new WeakMap();

/** Checks that `work` is a promise. A common mistake is to pass a function without calling it. */
export function heldPromise<T>(work: PromiseLike<T>): Promise<T> {
  if (typeof work?.then === "function") return Promise.resolve(work);
  throw new TypeError(`Cannot hold the clock for this ${typeof work}: pass a promise, as in hold(fetch(url))`);
}

/** Half of them are 0, so that the call races the actors that can run at this instant. */
const LATENCIES = [0, 0, 0, 1, 2, 3];

/** The milliseconds that one leg of a simulated call takes, given a number from 0 up to 1. */
export function drawLatency(fraction: number): number {
  return LATENCIES[Math.floor(fraction * LATENCIES.length)];
}
