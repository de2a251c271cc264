import type { ActorRef } from "../../actor/actor_ref.ts";
import type { Cancellable } from "../../actor/runtime/clock.ts";
import type { Runtime } from "../../actor/runtime/runtime.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import { formatDuration, toMillis } from "../../conf/duration.ts";
import type { Duration } from "../../conf/mod.ts";
import { busyCells } from "../diagnostics/busy_actors.ts";
import { Report } from "../trace/report.ts";
import { trackingActors } from "../trace/running_actor.ts";
import { SimulatedClock } from "./simulated_runtime.ts";
import type { Simulation } from "./simulation.ts";
import { attachedTimes, heldPromise, type TestClock, type TestTime } from "./test_time.ts";
import { traceSystem } from "../trace/trace_tap.ts";

const MOST_ACTORS_NAMED = 5;

/** The time of one system in a simulation. */
export class SimulatedTime implements TestTime {
  readonly mode: "virtual" | "manual";
  readonly runtime: Runtime;
  readonly clock: TestClock;
  readonly #simulation: Simulation;
  readonly #node: string | undefined;
  /** Separate from the system's clock, because limits outlive the system. */
  readonly #limits: SimulatedClock;
  /** Undefined in an explored run, which is reported as a whole. */
  readonly #report: Report | undefined;
  #core: SystemCore | undefined;

  constructor(simulation: Simulation, node: string | undefined) {
    const { mode, settings: { reportDir }, trace, world } = simulation;
    this.mode = mode === "manual" ? mode : "virtual";
    this.runtime = trace === undefined ? simulation.runtime() : trackingActors(simulation.runtime());
    this.clock = {
      now: () => world.now,
      advance: (duration) => this.#advance(duration),
      hold: (work) => this.runtime.clock.hold(heldPromise(work)),
    };
    this.#simulation = simulation;
    this.#node = node;
    this.#limits = new SimulatedClock(world);
    this.#report = trace && reportDir && mode !== "explored" ? new Report(reportDir, trace) : undefined;
  }

  now(): number {
    return this.#simulation.world.limitTime;
  }

  limit(delay: number, task: () => void): Cancellable {
    return this.#limits.limit(delay, task);
  }

  hint(): string | undefined {
    const { failure } = this.#simulation.world;
    if (failure !== undefined) return `The simulation was stopped. ${failure.message}.`;
    if (this.#core?.state === "terminated") return undefined;
    if (this.mode === "manual") return "Time is manual: no timer fires until the test awaits kit.clock.advance(…).";
    const busy = [...this.#simulation.cores].flatMap((core) => busyCells(core.userGuardian)).map(({ path }) => path);
    if (busy.length === 0) return undefined;
    const more = busy.length > MOST_ACTORS_NAMED ? ` and ${busy.length - MOST_ACTORS_NAMED} more` : "";
    return `Virtual time moved on while ${busy.slice(0, MOST_ACTORS_NAMED).join(", ")}${more} ` +
      `${busy.length === 1 ? "was" : "were"} still inside an async handler. If that waits for real I/O, ` +
      "pass the promise to kit.clock.hold(promise), which keeps the clock still.";
  }

  attach(core: SystemCore): void {
    const { cores, trace } = this.#simulation;
    this.#core = core;
    attachedTimes.set(core, this);
    cores.add(core);
    if (trace !== undefined) traceSystem(trace, core, this.#node);
  }

  failed(message: string, probe?: ActorRef): string | undefined {
    this.#simulation.trace?.failed(message, probe);
    return this.#report?.write(message);
  }

  async close(shutdown: () => Promise<void>): Promise<void> {
    const { mode, world } = this.#simulation;
    if (mode === "explored") return await shutdown();
    try {
      await shutdown();
    } finally {
      world.stopIfIdle();
    }
    if (world.failure === undefined) return;
    const written = this.#report?.write(world.failure.message);
    if (written !== undefined) world.failure.message += `\n${written}`;
    throw world.failure;
  }

  /** Stops the system like a killed process: none of its actors, timers or limits runs again. */
  kill(): void {
    this.runtime.clock.close();
    this.runtime.dispatcher.close();
    this.#limits.close();
    if (this.#core !== undefined) this.#simulation.cores.delete(this.#core);
  }

  async #advance(duration: Duration): Promise<void> {
    const { world } = this.#simulation;
    const millis = toMillis(duration, "the time to advance by");
    if (millis === Infinity) throw new RangeError(`Cannot advance by ${formatDuration(millis)}: it must be finite`);
    await new Promise<void>((resolve) => world.advance(millis, resolve));
    if (world.failure !== undefined) throw world.failure;
  }
}
