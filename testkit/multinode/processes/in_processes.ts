import type { CommonAssignment } from "../assignment.ts";
import type { Definition } from "../options.ts";
import { place } from "./placement.ts";
import { supervise } from "./supervise.ts";
import { errorOf, type Outcome } from "../report.ts";
import type { RunSettings } from "../settings.ts";

/** Runs each node in a process of its own, on this machine or on others. */
export async function runInProcesses(
  { url, occurrence }: Definition,
  settings: RunSettings,
  common: CommonAssignment,
): Promise<Outcome> {
  const { deno, shared, env, nodes } = await place(url, settings);
  const plans = nodes.map(({ command, ...own }) => ({
    command,
    launch: { occurrence, assignment: { ...common, ...shared, ...own }, args: Deno.args, env },
  }));
  if (plans.length === 0) console.log(`This spec has no role for multinode.index = ${settings.index}`);
  const verdict = await supervise(plans, settings);
  if (verdict.failures.length === 0) return { verdict };
  const advice = deno.adviceFor(verdict.failures.map(({ text }) => text).join("\n"));
  if (advice !== undefined) verdict.notes.push(advice);
  return { verdict, error: errorOf(verdict) };
}
