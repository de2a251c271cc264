import type { ActorRef } from "../../actor/actor_ref.ts";
import type { Cancellable } from "../../actor/runtime/clock.ts";
import type { Runtime } from "../../actor/runtime/runtime.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import { running } from "../trace/running_actor.ts";
import { Trace } from "../trace/trace.ts";
import type { FaultSettings } from "./faults/options.ts";
import { FaultPlan } from "./faults/plan.ts";
import type { FaultSource } from "./faults/search.ts";
import { seededSchedule } from "./seeded_schedules.ts";
import { deriveId, seededRandom } from "./seeded_random.ts";
import type { SimulationSettings } from "./settings.ts";
import { SimulatedProcess } from "./simulated_process.ts";
import { SimulatedClock, SimulatedDispatcher } from "./simulated_runtime.ts";
import { SimulatedTime } from "./simulated_time.ts";
import type { SharedRecord, SimulatedRun } from "./test_time.ts";
import { World, type WorldOptions } from "./world.ts";

export interface SimulationOptions extends Pick<WorldOptions, "order" | "skipped" | "stallWait"> {
  readonly seed: number;
  /** `explored` is virtual time in which `order`, or else the seed, picks the order of actors and timers. */
  readonly mode: "virtual" | "manual" | "explored";
  readonly faults?: { readonly settings: FaultSettings; readonly source: FaultSource };
  /** What the runs of an exploration share. */
  readonly records?: Map<object, SharedRecord>;
  /** Told when the simulation is stopped because it would never end, and when `fail` is called in an explored run. */
  readonly onFailure?: (error: unknown, actor?: ActorRef) => void;
}

/** One clock, one schedule, one seed and one trace, shared by any number of systems. */
export class Simulation implements SimulatedRun {
  readonly seed: number;
  readonly mode: SimulationOptions["mode"];
  readonly isExplored: boolean;
  readonly settings: SimulationSettings;
  readonly world: World;
  /** Kept in an explored run, and whenever there is a folder for reports. */
  readonly trace: Trace | undefined;
  readonly faults: FaultPlan | undefined;
  /** The systems that have joined and were not killed. */
  readonly cores: Set<SystemCore> = new Set();
  /** What `atEnd` was given. */
  readonly judges: (() => unknown)[] = [];
  readonly #options: SimulationOptions;
  readonly #adapters: { close(): void }[] = [];
  readonly #members: SimulatedTime[] = [];
  #processes = 0;

  constructor(settings: SimulationSettings, options: SimulationOptions) {
    const { seed, mode, faults, skipped, stallWait } = this.#options = options;
    this.seed = seed;
    this.mode = mode;
    this.isExplored = mode === "explored";
    this.settings = settings;
    const world = this.world = new World(settings, {
      order: this.isExplored ? options.order ?? seededSchedule(seededRandom(seed, 0)) : undefined,
      skipped,
      stallWait,
      // Termination can take time, and by then the test no longer advances a manual clock.
      mayJump: () => mode !== "manual" || [...this.cores].some((core) => core.state === "terminating"),
      onFailure: (error) => {
        this.trace?.endWith(error.message);
        options.onFailure?.(error);
        void this.terminateAll(); // which fails the asks and sleeps that the test may be waiting for
      },
    });
    const isTraced = this.isExplored || settings.reportDir !== undefined;
    this.trace = isTraced ? new Trace(settings.traceSize, () => world.now, () => world.stepId) : undefined;
    if (skipped !== undefined) {
      world.afterStep(() => {
        if (this.cores.size > 0 && [...this.cores].every((core) => core.state !== "running")) world.stopSkipping();
      });
    }
    if (faults === undefined) return;
    const process = new SimulatedProcess(world, 0), clock = new SimulatedClock(process);
    this.#adapters.push(clock);
    this.faults = new FaultPlan(faults.settings, faults.source, {
      clock: {
        now: () => world.now,
        // In a flow of its own, or removing a fault would change the ids of the steps that follow it.
        schedule: (delay, task) => running.run(process.mainFlow, () => clock.schedule(delay, task)),
      },
      timersAhead: () => world.timersAhead(),
      note: (kind, text) => this.trace?.note(kind, text),
    });
  }

  newProcess(node?: string): SimulatedProcess {
    return new SimulatedProcess(this.world, deriveId(0, ++this.#processes), node, this.faults);
  }

  /** A clock, a dispatcher and a random generator for one user. Closing them affects no other user. */
  runtime(process: SimulatedProcess = this.newProcess()): Runtime {
    const clock = new SimulatedClock(process), dispatcher = new SimulatedDispatcher(process);
    this.#adapters.push(clock, dispatcher);
    return { clock, dispatcher, random: seededRandom(this.seed, process.mainFlow.id) };
  }

  /** The time for one more system, which the trace shows as `node`. */
  join(node?: string): SimulatedTime {
    const time = new SimulatedTime(this, node);
    this.#members.push(time);
    return time;
  }

  afterStep(check: () => void): Cancellable {
    return this.world.afterStep(check);
  }

  fail(error: unknown, actor?: ActorRef): void {
    if (this.isExplored) this.#options.onFailure?.(error, actor);
  }

  atEnd(judge: () => unknown): void {
    this.judges.push(judge);
  }

  shared<T extends SharedRecord>(key: object, create: () => T): T | undefined {
    const { records } = this.#options;
    if (records !== undefined && !records.has(key)) records.set(key, create());
    return records?.get(key) as T | undefined;
  }

  /** Never rejects: a system logs its own unclean termination. */
  async terminateAll(): Promise<void> {
    this.faults?.stop();
    this.world.stopSkipping();
    await Promise.allSettled([...this.cores].map((core) => core.terminate()));
  }

  /** Drops every timer and turn that is left. */
  close(): void {
    for (const member of this.#members) member.kill();
    for (const adapter of this.#adapters) adapter.close();
    this.world.close();
  }
}
