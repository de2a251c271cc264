import { formatDuration } from "../../conf/duration.ts";
import type { Cell } from "../cell/cell.ts";
import { subtreeOf } from "../cell/lifecycle.ts";
import type { SystemCore } from "./system_core.ts";

/** The longest time between two looks at the actors, in milliseconds. Looking costs running actors nothing. */
const LONGEST_PAUSE = 32;

const MOST_ACTORS_NAMED = 5;

function hasOtherWork(core: SystemCore): boolean {
  return core.backgroundWork > 0 || core.asks.hasPending || core.remoting?.isFlushed === false;
}

/**
 * Silences the repeating timers, and resolves once the application's actors have nothing left to do. If that takes
 * longer than `actor.termination-timeout`, it logs what is left and resolves all the same.
 */
export async function drain(core: SystemCore): Promise<void> {
  const { clock, settings: { terminationTimeout }, userGuardian } = core;
  const deadline = clock.now() + terminationTimeout;
  core.isDraining = true;
  let working: Cell | undefined;
  for (let pause = 0;; pause = Math.min(2 * pause || 1, LONGEST_PAUSE)) {
    // Always look from a timer. Between two promise callbacks, a reply may have come and not yet been acted on.
    await new Promise<void>((resolve) => clock.schedule(Math.max(0, Math.min(pause, deadline - clock.now())), resolve));
    // The actor that was working last time probably still is, which spares a walk over all of them.
    if (!hasOtherWork(core) && !working?.hasPendingWork) {
      working = subtreeOf(userGuardian).find((cell) => cell.hasPendingWork);
      if (working === undefined) return;
    }
    if (clock.now() >= deadline) break;
  }
  const limit = formatDuration(terminationTimeout);
  core.log.warning(`The drain did not finish in ${limit} (actor.termination-timeout): ${describeRest(core)}`);
}

function describeRest(core: SystemCore): string {
  const working = subtreeOf(core.userGuardian).filter((cell) => cell.hasPendingWork);
  const queued = working.reduce((sum, cell) => sum + cell.waitingMessages, 0);
  const paths = working.slice(0, MOST_ACTORS_NAMED).map(({ path }) => `${path}`);
  if (working.length > paths.length) paths.push(`${working.length - paths.length} more`);
  return [
    working.length > 0 && `actors are still working (${paths.join(", ")})`,
    queued > 0 && `${queued} queued ${queued === 1 ? "message becomes a dead letter" : "messages become dead letters"}`,
    core.asks.hasPending && "asks still wait for their replies",
    core.backgroundWork > 0 && "piped promises or scheduled tasks have not settled",
    core.remoting?.isFlushed === false && "messages to other nodes are not confirmed",
  ].filter(Boolean).join("; ");
}
