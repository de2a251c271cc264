import type { ActorRef } from "../../actor/actor_ref.ts";
import type { Cancellable } from "../../actor/runtime/clock.ts";
import type { Runtime } from "../../actor/runtime/runtime.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import { formatDuration, toMillis } from "../../conf/duration.ts";
import type { Duration } from "../../conf/mod.ts";
import { installTestJournal } from "../../extensions/persistence/test_journal.ts";
import { busyCells } from "../diagnostics/busy_actors.ts";
import { Report } from "../trace/report.ts";
import { keepRunningActor, running } from "../trace/running_actor.ts";
import { journalIo } from "./faults/call.ts";
import type { FaultPlan } from "./faults/plan.ts";
import { wrapGlobals } from "./globals.ts";
import { PipedWork } from "./piped_work.ts";
import { deriveId, seededRandom } from "./seeded_random.ts";
import { SimulatedGlobals } from "./simulated_globals.ts";
import type { SimulatedProcess } from "./simulated_process.ts";
import { SimulatedClock } from "./simulated_runtime.ts";
import type { Simulation } from "./simulation.ts";
import { attachedTimes, drawLatency, heldPromise, type TestClock, type TestTime } from "./test_time.ts";
import { traceCall, traceSystem } from "../trace/trace_tap.ts";

const MOST_ACTORS_NAMED = 5;

/** The time of one system in a simulation. */
export class SimulatedTime implements TestTime {
  readonly mode: "virtual" | "manual";
  readonly runtime: Runtime;
  readonly clock: TestClock;
  readonly simulation: Simulation;
  faults: FaultPlan | undefined;
  readonly #process: SimulatedProcess;
  readonly #pipedWork: PipedWork;
  /** Separate from the system's clock, because limits outlive the system. */
  readonly #limits: SimulatedClock;
  /** Undefined in an explored run, which is reported as a whole. */
  readonly #report: Report | undefined;
  #core: SystemCore | undefined;
  #unfinishedWork: string | undefined;
  #restoreGlobals: (() => void) | undefined;

  constructor(simulation: Simulation, node: string | undefined) {
    const { mode, settings: { reportDir }, trace } = simulation;
    this.mode = mode === "manual" ? mode : "virtual";
    this.#process = simulation.newProcess(node);
    this.runtime = simulation.runtime(this.#process);
    this.clock = {
      now: () => this.#process.now(),
      advance: (duration) => this.#advance(duration),
      hold: (work) => this.runtime.clock.hold(heldPromise(work)),
    };
    this.simulation = simulation;
    this.faults = simulation.faults;
    this.#pipedWork = new PipedWork(this.#process);
    this.#limits = new SimulatedClock(this.#process);
    this.#report = trace && reportDir && mode !== "explored" ? new Report(reportDir, trace) : undefined;
    if (simulation.settings.globals !== "unchecked") this.#process.globals = this.#newGlobals();
  }

  now(): number {
    return this.simulation.world.limitTime;
  }

  limit(delay: number, task: () => void): Cancellable {
    return this.#limits.limit(delay, task);
  }

  deadline(delay: number, task: () => void): Cancellable {
    return this.faults?.deadline((delay, task) => this.limit(delay, task), delay, task) ?? this.limit(delay, task);
  }

  latency(obstacle?: (end: () => void) => void): Promise<void> {
    const flow = this.#process.currentFlow, resume = this.#limits.continuation();
    // Drawn from the caller's own ids, so that it stays the same when shrinking changes the order of other calls.
    const delay = this.mode === "manual" ? 0 : drawLatency(deriveId(flow.nextId(), this.simulation.seed) / 2 ** 30);
    const endWait = flow.countWait();
    return new Promise((resolve) => {
      const settle = (): void => {
        endWait();
        resolve();
      };
      const end = resume === undefined ? settle : (): void => resume(settle);
      const wait = (): unknown => delay === 0 && resume !== undefined ? end() : this.#limits.schedule(delay, end);
      if (obstacle === undefined) wait();
      else obstacle(wait);
    });
  }

  unfinishedWork(): string | undefined {
    return this.#unfinishedWork;
  }

  hint(): string | undefined {
    const { failure } = this.simulation.world;
    if (failure !== undefined) return `The simulation was stopped. ${failure.message}.`;
    if (this.#core?.state === "terminated") return undefined;
    if (this.mode === "manual") return "Time is manual: no timer fires until the test awaits kit.clock.advance(…).";
    const busy = [...this.simulation.cores].flatMap((core) => busyCells(core.userGuardian)).map(({ path }) => path);
    if (busy.length === 0) return undefined;
    const more = busy.length > MOST_ACTORS_NAMED ? ` and ${busy.length - MOST_ACTORS_NAMED} more` : "";
    return `Virtual time moved on while ${busy.slice(0, MOST_ACTORS_NAMED).join(", ")}${more} ` +
      `${busy.length === 1 ? "was" : "were"} still inside an async handler. If that waits for real I/O, ` +
      "pass the promise to kit.clock.hold(promise), which keeps the clock still.";
  }

  attach(core: SystemCore): void {
    const { cores, isExplored, settings, trace } = this.simulation;
    this.#core = core;
    attachedTimes.set(core, this);
    cores.add(core);
    keepRunningActor(core);
    this.#pipedWork.watch(core);
    if (isExplored) installTestJournal(core.system, { isSimulation: true, io: journalIo(this) });
    // An exploration wraps the globals once, for all its runs.
    if (!isExplored) this.#restoreGlobals = wrapGlobals(settings.globals, this.#process.globals);
    if (trace !== undefined) traceSystem(trace, core, this.#process.node);
  }

  called(describe: () => string): void {
    const { trace } = this.simulation;
    if (trace !== undefined) traceCall(trace, this.#core!, describe());
  }

  failed(message: string, probe?: ActorRef): string | undefined {
    this.simulation.trace?.failed(message, probe);
    return this.#report?.write(message);
  }

  async close(shutdown: () => Promise<void>): Promise<void> {
    const { mode, trace, world } = this.simulation;
    trace?.noteClose();
    try {
      await shutdown();
      if (this.#pipedWork.describe() !== undefined) await new Promise<void>((resolve) => world.addLimit(0, resolve));
    } finally {
      this.#unfinishedWork = this.#pipedWork.describe();
      if (mode !== "explored") {
        this.#closeGlobals();
        world.stopIfIdle();
      }
    }
    if (mode === "explored" || world.failure === undefined) return;
    const written = this.#report?.write(world.failure.message);
    if (written !== undefined) world.failure.message += `\n${written}`;
    throw world.failure;
  }

  /** Runs `code` as this system's own, outside its actors. */
  run<T>(code: () => T): T {
    return running.run(this.#process.mainFlow, code);
  }

  /** None of the system's actors, timers, limits and waits moves on until `duration` has passed or `resume` is called. */
  pause(duration: number): void {
    this.#process.pause(duration);
  }

  resume(): void {
    this.#process.resume();
  }

  /** Sets the system's clock to the simulation's time plus `offset`. Its timers keep their delays. */
  skew(offset: number): void {
    this.#process.skew(offset);
  }

  /** Stops the system like a killed process: none of its actors, timers or limits runs again. */
  kill(): void {
    this.#process.kill();
    this.#closeGlobals();
    this.runtime.clock.close();
    this.runtime.dispatcher.close();
    this.#limits.close();
    if (this.#core !== undefined) this.simulation.cores.delete(this.#core);
  }

  #newGlobals(): SimulatedGlobals {
    const { simulation } = this, process = this.#process;
    return new SimulatedGlobals(simulation.settings.globals === "simulated", {
      clock: this.#limits,
      random: seededRandom(simulation.seed, deriveId(process.mainFlow.id, 0)),
      warned: simulation.isExplored ? simulation.shared(SimulatedGlobals, () => new Set<string>()) : new Set(),
      countWait: () => process.currentFlow.countWait(),
      onTimerError: (error) => this.#core?.callbackFailed("A setTimeout callback failed", error),
    });
  }

  #closeGlobals(): void {
    this.#process.globals?.close();
    this.#process.globals = undefined;
    this.#restoreGlobals?.();
  }

  async #advance(duration: Duration): Promise<void> {
    const { world } = this.simulation;
    const millis = toMillis(duration, "the time to advance by");
    if (millis === Infinity) throw new RangeError(`Cannot advance by ${formatDuration(millis)}: it must be finite`);
    await new Promise<void>((resolve) => world.advance(millis, resolve));
    if (world.failure !== undefined) throw world.failure;
  }
}
