import { getChoice, getInteger, getPositiveDuration } from "../../conf/internal.ts";
import type { Config } from "../../conf/mod.ts";
import { TIME_MODES, type TimeMode } from "./test_time.ts";

/** The values of `test.globals`. */
export type GlobalsMode = "real" | "simulated" | "unchecked";
const GLOBALS_MODES: readonly GlobalsMode[] = ["real", "simulated", "unchecked"];

/** The checked `test.*` keys that simulation reads. Time-outs are in milliseconds, scaled by the timefactor. */
export interface SimulationSettings {
  readonly time: TimeMode;
  readonly runs: number;
  readonly firstSeed: number | "random";
  readonly seed: number | undefined;
  /** `test.seed`, if that is a schedule string. */
  readonly schedule: string | undefined;
  readonly shrinkRuns: number;
  readonly shrinkTimeout: number;
  readonly globals: GlobalsMode;
  readonly progressInterval: number;
  readonly stepBudget: number;
  readonly stallTimeout: number;
  readonly holdTimeout: number;
  readonly reportDir: string | undefined;
  readonly traceSize: number;
  readonly throughput: number;
}

/** Seeds are 32-bit. */
export const LARGEST_SEED = 2 ** 32 - 1;

export function readSimulationSettings(config: Config): SimulationSettings {
  const timefactor = config.getNumber("test.timefactor");
  const seedAt = (path: string): number => getInteger(config, path, { min: 0, max: LARGEST_SEED });
  const schedule = config.hasPath("test.seed") ? /^s\d.*/s.exec(config.getString("test.seed"))?.[0] : undefined;
  return {
    time: getChoice(config, "test.time", TIME_MODES),
    runs: getInteger(config, "test.runs", { min: 1 }),
    firstSeed: config.getString("test.first-seed").toLowerCase() === "random" ? "random" : seedAt("test.first-seed"),
    seed: config.hasPath("test.seed") && schedule === undefined ? seedAt("test.seed") : undefined,
    schedule,
    shrinkRuns: getInteger(config, "test.shrink-runs", { min: 0 }),
    shrinkTimeout: getPositiveDuration(config, "test.shrink-timeout") * timefactor,
    globals: getChoice(config, "test.globals", GLOBALS_MODES),
    progressInterval: config.getDuration("test.progress-interval"),
    stepBudget: getInteger(config, "test.step-budget", { min: 1 }),
    stallTimeout: getPositiveDuration(config, "test.stall-timeout") * timefactor,
    holdTimeout: getPositiveDuration(config, "test.hold-timeout") * timefactor,
    reportDir: config.getString("test.report-dir") || undefined,
    traceSize: getInteger(config, "test.trace-size", { min: 1, max: 100_000 }),
    throughput: getInteger(config, "actor.throughput", { min: 1 }),
  };
}
