import { formatDuration } from "../../conf/duration.ts";
import type { Cell } from "../cell/cell.ts";
import { errorMessage, TerminationTimeoutError } from "../errors.ts";
import { abandon, subtreeOf } from "../cell/lifecycle.ts";
import { aMessageOfKind } from "../messaging/messages.ts";
import { drain } from "./drain.ts";
import type { SystemCore } from "./system_core.ts";
import { bounded } from "../scheduling/deadlines.ts";

const MOST_ACTORS_NAMED = 20;

/** How a system terminates. */
export interface TerminationPlan {
  readonly drain?: boolean;
  /** Leaves out the `beforeTermination` tasks, as a crash would. */
  readonly skipTasks?: boolean;
}

/**
 * Runs the `beforeTermination` tasks, drains if asked to, stops `/user`, disposes the extensions, stops `/system` and
 * releases the runtime. A step that fails does not keep the next from running.
 */
export async function terminate(core: SystemCore, plan: TerminationPlan): Promise<void> {
  const problems: Error[] = [];
  for (const { name, task } of plan.skipTasks ? [] : core.terminationTasks.take()) {
    const timeout = new AbortController();
    try {
      if (
        await endsInTime(
          core,
          (async () => void await task({ drain: plan.drain ?? false, signal: timeout.signal }))(),
        )
      ) continue;
      problems.push(timeoutError(core, `the task ${name} did not finish`));
      timeout.abort(problems.at(-1));
    } catch (cause) {
      problems.push(new Error(`Cannot finish the task ${name} before termination: ${errorMessage(cause)}`, { cause }));
    }
  }
  if (plan.drain) await drain(core);
  core.state = "terminating";
  // An actor that awaits an ask or a long sleep could not stop in time, so reject those.
  core.asks.failAll();
  core.sleeps.interruptLong();
  await stopTree(core.userGuardian, problems);
  for (const { name, run } of core.extensions.close()) {
    try {
      if (!await endsInTime(core, run())) problems.push(timeoutError(core, `extension ${name} was not disposed`));
    } catch (cause) {
      problems.push(new Error(`Cannot dispose extension ${name}: ${errorMessage(cause)}`, { cause }));
    }
  }
  await stopTree(core.root, problems);
  core.state = "terminated";
  core.asks.failAll();
  core.sleeps.interruptAll();
  core.clock.close();
  core.dispatcher.close();
  if (problems.length === 1) throw problems[0];
  if (problems.length > 1) throw combine(problems);
}

function combine(problems: Error[]): Error {
  const message = problems.map(({ message }) => message).join("\n");
  const areTimeouts = problems.every((problem) => problem instanceof TerminationTimeoutError);
  return areTimeouts ? new TerminationTimeoutError(message) : new AggregateError(problems, message);
}

function endsInTime({ clock, settings }: SystemCore, work: Promise<void>): Promise<boolean> {
  return bounded(clock, settings.terminationTimeout, work.then(() => true), () => false);
}

/** Stops `top` and its descendants. Stuck actors are abandoned, so that their ancestors still run `postStop`. */
async function stopTree(top: Cell, problems: Error[]): Promise<void> {
  const stopped = new Promise<void>((resolve) => top.addWatcher({ watchedTerminated: () => resolve() }));
  top.requestStop();
  let wereBusy = new Set<Cell>();
  while (!await endsInTime(top.core, stopped)) {
    const busy = subtreeOf(top).filter((cell) => cell.isBusy && cell.isStopping);
    // An actor with a stopping child may only be waiting for that child, so it gets one more time-out.
    const stuck = busy.filter((cell) => !cell.parts?.children?.stopping || wereBusy.has(cell));
    wereBusy = new Set(busy);
    if (stuck.length === 0) continue; // a very large tree that is still making progress
    const named = stuck.slice(0, MOST_ACTORS_NAMED).map(describeStuck);
    if (stuck.length > named.length) named.push(`and ${stuck.length - named.length} more`);
    problems.push(timeoutError(top.core, `these actors did not stop: ${named.join(", ")}`));
    stuck.forEach(abandon);
  }
}

function describeStuck(cell: Cell): string {
  if (cell.currentMessage !== undefined) return `${cell.path} (still handling ${aMessageOfKind(cell.currentMessage)})`;
  return `${cell.path} (still in ${cell.phase === "stopped" ? "postStop" : "a lifecycle hook"})`;
}

function timeoutError(core: SystemCore, what: string): Error {
  const limit = formatDuration(core.settings.terminationTimeout);
  return new TerminationTimeoutError(
    `Cannot terminate ${core.address} in ${limit} (actor.termination-timeout): ${what}`,
  );
}
