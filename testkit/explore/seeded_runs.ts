import { hostRandom, randomInteger } from "../../actor/runtime/random.ts";
import { RealClock } from "../../actor/runtime/real_clock.ts";
import { invalidValue } from "../../conf/internal.ts";
import type { Config } from "../../conf/mod.ts";
import { show } from "../diagnostics/show.ts";
import type { FaultSettings } from "../simulation/faults/options.ts";
import { wrapGlobals } from "../simulation/globals.ts";
import { LARGEST_SEED, readSimulationSettings, type SimulationSettings } from "../simulation/settings.ts";
import type { Simulation } from "../simulation/simulation.ts";
import { isOverBudget } from "../simulation/simulation_errors.ts";
import type { SharedRecord } from "../simulation/test_time.ts";
import { callerName } from "../trace/report.ts";
import { describeDifference, explain } from "./failure_report.ts";
import { signatureOf } from "./failure_view.ts";
import { readSchedule, type RunSchedule } from "./schedule.ts";
import { shrink } from "./shrink.ts";
import { type FailedRun, hasFailed, runOnce, type SeededRun, type Subject } from "./single_run.ts";
import { withFewerSteps } from "./trials.ts";

export type { SeededRun };

export interface SeededRunOptions {
  /** The default is `test.runs`. */
  readonly runs?: number;
  /** Runs this seed or schedule and no other. The default is `test.seed`. */
  readonly replay?: number | string;
  readonly faults?: FaultSettings;
  /** Whether a failure is shrunk. The default is true. */
  readonly shrink?: boolean;
  /** Names the test in progress lines and in its report. The default is the caller's file and line. */
  readonly title?: string;
  /** The line that says how to replay a seed or a schedule. */
  replayHint?(replay: number | string): string;
  /** Told which of the failed runs the error describes. */
  readonly onReported?: (simulation: Simulation) => void;
}

const RUNS_TO_EXPECT_A_FAULT = 50;
const WHY_NO_FAULT = "Faults end when the test's function returns or calls eventually, so await the workload before " +
  "that. A fake fails only with mayFail.";

/** The names of the options that every kind of exploration offers. */
export const RUN_OPTIONS: readonly string[] = ["runs", "replay", "faults", "shrink"];

/**
 * Calls `run` with a fresh simulation for each seed, and rejects with an `ExplorationError` at the first failure. It is
 * called many more times to confirm and to shrink that failure.
 */
export async function runSeeded(config: Config, options: SeededRunOptions, run: SeededRun): Promise<void> {
  const settings = readSimulationSettings(config), subject = { settings, faults: options.faults, run };
  const { title = callerName(), runs: asked = settings.runs, shrink: shrinks = true } = options;
  if (!Number.isSafeInteger(asked) || asked < 1) refuse("runs", asked, "a whole number of at least 1");
  if (typeof shrinks !== "boolean") refuse("shrink", shrinks, "true or false");
  const replay = readReplay(config, settings, options.replay), runs = replay === undefined ? asked : 1;
  const firstSeed = settings.firstSeed === "random" ? randomInteger(hostRandom, LARGEST_SEED) : settings.firstSeed;
  const showProgress = progressPrinter(title, runs, settings.progressInterval);
  const records = new Map<object, SharedRecord>();
  let hasStruck = false;
  const restoreGlobals = wrapGlobals(settings.globals);
  try {
    for (let number = 1; number <= runs; number++) {
      const schedule = replay ?? { seed: (firstSeed + number - 1) % (LARGEST_SEED + 1) };
      const result = await runOnce(subject, schedule, { records });
      if (hasFailed(result)) {
        const { seed, strikes } = schedule, given = options.replay ?? settings.schedule;
        const [shown, difference] = strikes === undefined ? await examine(subject, result, shrinks) : [result];
        const hint = (options.replayHint ?? defaultHint)(strikes === undefined ? seed : given!);
        const which = replay === undefined ? `Run ${number} of ${runs}` : "The replay";
        options.onReported?.(shown.simulation);
        throw explain(shown, { title, which, number, seed, hint, difference });
      }
      if (result.schedule.strikes!.length < (schedule.strikes?.length ?? 0)) {
        console.error(`${title}: the replay passed, but not all of its faults struck. Explore again without it`);
      }
      hasStruck ||= result.schedule.strikes!.length > 0;
      showProgress(number);
    }
  } finally {
    restoreGlobals();
  }
  if (options.faults !== undefined && runs >= RUNS_TO_EXPECT_A_FAULT && !hasStruck) {
    console.error(`${title}: no fault struck in ${runs} runs. ${WHY_NO_FAULT}`);
  }
  if (replay === undefined) { for (const record of records.values()) record.finish?.(runs); }
}

/** Runs a failed seed again. Returns the run to report, and how the second run differed, if it did. */
async function examine(subject: Subject, first: FailedRun, shrinks: boolean): Promise<[FailedRun, string?]> {
  const isLivelock = isOverBudget(first.failure.cause), { seed } = first.schedule;
  const again = await runOnce(isLivelock ? withFewerSteps(subject, first) : subject, { seed }, { recordsOrder: true });
  const repeats = hasFailed(again) && signatureOf(again) === signatureOf(first);
  const shown = repeats && shrinks && subject.settings.shrinkRuns > 0 ? await shrink(subject, first, again) : first;
  return [shown, isLivelock && isOverBudget(again.failure?.cause) ? undefined : describeDifference(first, again)];
}

function defaultHint(replay: number | string): string {
  return `Replay it with: deno test <file> -- -Dtest.seed=${replay}`;
}

function readReplay(config: Config, settings: SimulationSettings, replay: unknown): RunSchedule | undefined {
  const expected = `a seed from 0 to ${LARGEST_SEED}, or the schedule of an ExplorationError`;
  if (replay === undefined) {
    if (settings.schedule === undefined) return settings.seed === undefined ? undefined : { seed: settings.seed };
    const schedule = readSchedule(settings.schedule);
    if (schedule === undefined) throw invalidValue(config, "test.seed", expected);
    return schedule;
  }
  if (typeof replay === "string") return readSchedule(replay) ?? refuse("replay", replay, expected);
  const isSeed = typeof replay === "number" && Number.isInteger(replay) && replay >= 0 && replay <= LARGEST_SEED;
  return isSeed ? { seed: replay } : refuse("replay", replay, expected);
}

function refuse(option: string, value: unknown, expected: string): never {
  throw new RangeError(`Cannot use ${option}: ${show(value)}: it must be ${expected}`);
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
