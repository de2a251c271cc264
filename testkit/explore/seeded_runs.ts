import { setImmediate } from "node:timers";
import { errorMessage } from "../../actor/errors.ts";
import { hostRandom, randomInteger } from "../../actor/runtime/random.ts";
import { RealClock } from "../../actor/runtime/real_clock.ts";
import type { Config } from "../../conf/mod.ts";
import { ExplorationError } from "./exploration_error.ts";
import { callerName, Report } from "../trace/report.ts";
import { LARGEST_SEED, readSimulationSettings, type SimulationSettings } from "../simulation/settings.ts";
import { Simulation } from "../simulation/simulation.ts";
import { traceLines } from "../trace/trace_text.ts";
import { catchUnhandledRejections } from "./unhandled_rejections.ts";

export interface SeededRunOptions {
  /** The default is `test.runs`. */
  readonly runs?: number;
  /** Runs this seed and no other. The default is `test.seed`. */
  readonly replay?: number;
  /** Names the test in progress lines and in its report. The default is the caller's file and line. */
  readonly title?: string;
  /** The line that says how to replay a seed. */
  readonly replayHint?: (seed: number) => string;
}

/** One whole run, from starting its systems to closing them. */
export type SeededRun = (simulation: Simulation) => unknown;

interface Failure {
  readonly cause: unknown;
  readonly message: string;
}

const LINES_OF_TRACE = 40;

/** Calls `run` with a fresh simulation for each seed, and rejects with an `ExplorationError` at the first failure. */
export async function runSeeded(config: Config, options: SeededRunOptions, run: SeededRun): Promise<void> {
  const settings = readSimulationSettings(config);
  const { title = callerName(), replay = settings.seed, runs: asked = settings.runs } = options;
  checkWholeNumber("runs", asked, 1, Number.MAX_SAFE_INTEGER);
  if (replay !== undefined) checkWholeNumber("replay", replay, 0, LARGEST_SEED);
  const runs = replay === undefined ? asked : 1;
  const firstSeed = replay ??
    (settings.firstSeed === "random" ? randomInteger(hostRandom, LARGEST_SEED) : settings.firstSeed);
  const showProgress = progressPrinter(title, runs, settings.progressInterval);
  for (let number = 1; number <= runs; number++) {
    const seed = (firstSeed + number - 1) % (LARGEST_SEED + 1);
    const [simulation, failure] = await runOnce(settings, seed, run);
    if (failure !== undefined) {
      const which = replay === undefined ? `Run ${number} of ${runs}` : "The replay";
      const hint = options.replayHint?.(seed) ?? `Replay it with: deno test <file> -- -Dtest.seed=${seed}`;
      throw explain(simulation, failure, { number, title, heading: `${which} failed with seed ${seed}`, hint });
    }
    showProgress(number);
  }
}

function checkWholeNumber(name: string, value: number, min: number, max: number): void {
  if (Number.isInteger(value) && value >= min && value <= max) return;
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  const shown = typeof value === "string" ? JSON.stringify(value) : String(value);
  throw new RangeError(`Cannot use ${name}: ${shown}: it must be a whole number ${range}`);
}

/** The first failure counts, whether the run threw it, the simulation was stopped, or nobody handled a rejection. */
async function runOnce(
  settings: SimulationSettings,
  seed: number,
  run: SeededRun,
): Promise<[Simulation, Failure | undefined]> {
  let failure: Failure | undefined;
  let end!: () => void;
  const ended = new Promise<void>((resolve) => end = resolve);
  const fail = (cause: unknown, message = errorMessage(cause)): void => {
    failure ??= { cause, message };
    simulation.trace!.endWith(failure.message);
    end();
  };
  const simulation = new Simulation(settings, { seed, mode: "explored", onFailure: fail });
  const stopCatching = catchUnhandledRejections((reason) =>
    fail(reason, `A promise was rejected and nothing awaited it: ${errorMessage(reason)}`)
  );
  Promise.resolve(simulation).then(run).then(end, fail);
  await ended;
  await simulation.terminateAll();
  simulation.close();
  await new Promise((resolve) => setImmediate(resolve)); // lets the host report this run's unhandled rejections
  stopCatching();
  return [simulation, failure];
}

function explain(
  { seed, settings: { reportDir }, trace }: Simulation,
  { cause, message }: Failure,
  { number, title, heading, hint }: { number: number; title: string; heading: string; hint: string },
): ExplorationError {
  const lines = traceLines(trace!.events);
  const shown = lines.slice(-LINES_OF_TRACE);
  const total = lines.length + trace!.discarded;
  const summary = `${heading}: ${message}`;
  const written = reportDir && new Report(reportDir, trace!, `${title} seed ${seed}`).write(`${summary}\n${hint}`);
  const text = [
    summary,
    "",
    shown.length < total ? `Trace (the last ${shown.length} of ${total} events):` : "Trace:",
    ...shown,
    "",
    hint,
    written ?? "Set test.report-dir to get this trace as a sequence diagram.",
  ];
  return new ExplorationError(text.join("\n"), { seed, run: number, trace: lines, cause });
}

/** Prints nothing until an exploration has lasted for `interval`. */
function progressPrinter(title: string, runs: number, interval: number): (done: number) => void {
  const clock = new RealClock();
  let printedAt = clock.now();
  return (done) => {
    if (clock.now() - printedAt < interval) return;
    printedAt = clock.now();
    console.error(`${title}: ${done} of ${runs} schedules passed`);
  };
}
