// Runs death watch and processBatch under every kind of fault: deno run -A bench/soak/main.ts [SEEDS [FIRST_SEED [NAME]]]
import { exploreNodes } from "@troupe/troupe/multinode";
import { figure, millisecondsOf, printTable } from "../report.ts";
import { BATCH } from "./batch.ts";
import { DEATH_WATCH } from "./death_watch.ts";
import type { Scenario } from "./scenario.ts";

export const SCENARIOS: Scenario[] = [...DEATH_WATCH, ...BATCH];

/** Rejects with the first failure. */
export function soak({ options, body }: Scenario, runs: number, firstSeed = 1): Promise<void> {
  const config = `test { strict = on, first-seed = ${firstSeed}, progress-interval = 1h }`;
  return exploreNodes({ ...options, runs, ambient: false, config }, body);
}

if (import.meta.main) {
  const [runs = "10000", firstSeed = "1", name = ""] = Deno.args, rows = [["scenario", "seeds passed", "runs/s"]];
  for (const scenario of SCENARIOS.filter((one) => one.name.includes(name))) {
    const millis = await millisecondsOf(() => soak(scenario, Number(runs), Number(firstSeed)));
    rows.push([scenario.name, Number(runs).toLocaleString("en-US"), figure(Number(runs) / millis * 1000)]);
  }
  printTable("Under every kind of fault", rows);
}
