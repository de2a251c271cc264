import { formatDuration } from "../../conf/duration.ts";
import type { Cell } from "../cell/cell.ts";
import { errorMessage, TerminationTimeoutError } from "../errors.ts";
import { abandon, subtreeOf } from "../cell/lifecycle.ts";
import { aMessageOfKind } from "../messaging/messages.ts";
import type { SystemCore } from "./system_core.ts";
import { bounded } from "../scheduling/deadlines.ts";

const MOST_ACTORS_NAMED = 20;

/** Stops `/user`, disposes the extensions, stops `/system` and releases the runtime, whatever fails on the way. */
export async function terminate(core: SystemCore): Promise<void> {
  const problems: Error[] = [];
  // An actor that awaits an ask or a long sleep could not stop in time, so reject those. Short sleeps may finish.
  core.asks.failAll();
  core.sleeps.interruptFrom(core.clock.now() + core.settings.terminationTimeout);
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
  core.sleeps.interruptFrom(-Infinity);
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
