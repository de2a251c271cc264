import { setImmediate } from "node:timers";
import type { ActorRef } from "../../actor/actor_ref.ts";
import { errorMessage } from "../../actor/errors.ts";
import { type Departures, RecordedOrder, ScriptedOrder } from "../simulation/departures.ts";
import { DEFAULT_FAULTS, type FaultSettings } from "../simulation/faults/options.ts";
import { scriptedFaults, seededFaults } from "../simulation/faults/search.ts";
import { seededSchedule } from "../simulation/seeded_schedules.ts";
import { seededRandom } from "../simulation/seeded_random.ts";
import type { SimulationSettings } from "../simulation/settings.ts";
import { Simulation, type SimulationOptions } from "../simulation/simulation.ts";
import type { Task } from "../simulation/task.ts";
import type { RunSchedule } from "./schedule.ts";
import { catchUnhandledRejections } from "./unhandled_rejections.ts";

/** One whole run, from starting its systems to closing them. */
export type SeededRun = (simulation: Simulation) => unknown;

/** What stays the same in every run of an exploration. */
export interface Subject {
  readonly settings: SimulationSettings;
  readonly faults: FaultSettings | undefined;
  readonly run: SeededRun;
}

export interface RunOptions extends Pick<SimulationOptions, "records" | "skipped" | "stallWait"> {
  /** Notes the run's departures from arrival order. */
  readonly recordsOrder?: boolean;
}

export interface Failure {
  readonly cause: unknown;
  readonly message: string;
}

export interface RunResult {
  /** What was run, with the faults that struck. */
  readonly schedule: RunSchedule;
  readonly simulation: Simulation;
  readonly failure: Failure | undefined;
  /** With `recordsOrder`, the order up to the failure. */
  readonly recorded: Departures | undefined;
}

export interface FailedRun extends RunResult {
  readonly failure: Failure;
}

export function hasFailed(result: RunResult | undefined): result is FailedRun {
  return result?.failure !== undefined;
}

/** The first failure counts, whether the run threw it, the simulation was stopped, or nobody handled a rejection. */
export async function runOnce(subject: Subject, schedule: RunSchedule, options: RunOptions = {}): Promise<RunResult> {
  const { seed, departures } = schedule;
  const order = departures === undefined ? seededSchedule<Task>(seededRandom(seed, 0)) : new ScriptedOrder(departures);
  const recorder = options.recordsOrder ? new RecordedOrder(order) : undefined;
  let failure: Failure | undefined;
  let end!: () => void;
  const ended = new Promise<void>((resolve) => end = resolve);
  const fail = (cause: unknown, actor?: ActorRef, message = errorMessage(cause)): void => {
    failure ??= { cause, message };
    simulation.trace!.endWith(message, actor);
    simulation.faults?.stop();
    recorder?.finish();
    end();
  };
  const simulation = new Simulation(subject.settings, {
    ...options,
    seed,
    mode: "explored",
    order: recorder ?? order,
    faults: faultsOf(subject, schedule),
    onFailure: fail,
  });
  const stopCatching = catchUnhandledRejections((reason) =>
    fail(reason, undefined, `A promise was rejected and nothing awaited it: ${errorMessage(reason)}`)
  );
  play(subject.run, simulation).then(end, fail);
  await ended;
  await simulation.terminateAll();
  simulation.close();
  await new Promise((resolve) => setImmediate(resolve)); // lets the host report this run's unhandled rejections
  stopCatching();
  const strikes = simulation.faults?.strikes ?? [];
  return { schedule: { ...schedule, strikes }, simulation, failure, recorded: recorder?.finish() };
}

async function play(run: SeededRun, simulation: Simulation): Promise<void> {
  await run(simulation);
  try {
    for (const judge of simulation.judges) await judge();
  } catch (error) {
    simulation.trace!.dropShutdown();
    throw error;
  }
}

/** A schedule brings its own faults, so it can be replayed without the `faults` option. */
function faultsOf({ faults }: Subject, { seed, strikes }: RunSchedule): SimulationOptions["faults"] {
  if (strikes === undefined) return faults && { settings: faults, source: seededFaults(faults, seed) };
  if (faults === undefined && strikes.length === 0) return undefined;
  return { settings: faults ?? DEFAULT_FAULTS, source: scriptedFaults(strikes) };
}
