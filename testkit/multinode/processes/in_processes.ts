import { hostRandom, randomInteger } from "../../../actor/runtime/random.ts";
import { getInteger } from "../../../conf/internal.ts";
import { LARGEST_SEED, readSimulationSettings } from "../../simulation/settings.ts";
import type { Definition } from "../options.ts";
import type { CommonAssignment } from "../run/assignment.ts";
import { errorOf, type Outcome } from "../run/report.ts";
import type { RunSettings } from "../settings.ts";
import { place } from "./placement.ts";
import { describeUnseen } from "./shared_properties.ts";
import { Supervisor } from "./supervise.ts";

/** Runs each node in a process of its own, on this machine or on others. */
export async function runInProcesses(
  { url, name, occurrence }: Definition,
  settings: RunSettings,
  common: CommonAssignment,
): Promise<Outcome> {
  const { firstSeed, runs } = seedsOf(settings), { deno, shared, env, nodes } = await place(url, settings);
  const plans = nodes.map(({ command, ...own }) => ({
    command,
    launch: { occurrence, assignment: { ...common, ...shared, ...own }, args: Deno.args, env },
  }));
  if (plans.length === 0) console.log(`This spec has no role for multinode.index = ${settings.index}`);
  const sightings = new Map<string, boolean>();
  let hasStruck = false;
  for (let run = 1;; run++) {
    const supervisor = new Supervisor(plans, settings, (firstSeed + run - 1) % (LARGEST_SEED + 1), sightings);
    const { verdict } = supervisor;
    await supervisor.run();
    hasStruck ||= supervisor.faults.struck.length > 0;
    if (verdict.failures.length === 0 && run < runs) continue;
    if (verdict.failures.length === 0 && settings.faults !== undefined && !hasStruck) {
      console.error(`${name}: no fault struck. Send more messages before the bodies end, or raise multinode.runs`);
    }
    const unseen = verdict.failures.length === 0 ? describeUnseen(sightings, runs) : undefined;
    // The few runs in real processes may well have no fault that leads there, and a node started by hand sees only itself.
    const isInconclusive = settings.faults !== undefined || settings.index !== undefined;
    if (unseen !== undefined && isInconclusive) console.error(`${name}: ${unseen} in real processes`);
    else if (unseen !== undefined) verdict.fail({ role: undefined, text: unseen, rank: "cause" });
    if (verdict.failures.length === 0) return { verdict };
    const advice = deno.adviceFor(verdict.failures.map(({ text }) => text).join("\n"));
    if (advice !== undefined) verdict.notes.push(advice);
    if (settings.faults !== undefined) verdict.notes.push(supervisor.faults.describe());
    return { verdict, error: errorOf(verdict) };
  }
}

/** Without faults a seed decides nothing in real processes, so one run is enough. */
function seedsOf({ config, faults }: RunSettings): { firstSeed: number; runs: number } {
  if (faults === undefined) return { firstSeed: 0, runs: 1 };
  const { seed, schedule, firstSeed } = readSimulationSettings(config);
  if (schedule !== undefined) {
    throw new Error(
      "Cannot replay a schedule in real processes: give test.seed a seed, or use multinode.mode = simulated",
    );
  }
  if (seed !== undefined) return { firstSeed: seed, runs: 1 };
  return {
    firstSeed: firstSeed === "random" ? randomInteger(hostRandom, LARGEST_SEED) : firstSeed,
    runs: getInteger(config, "multinode.runs", { min: 1 }),
  };
}
