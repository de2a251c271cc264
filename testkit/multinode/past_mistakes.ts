import { errorMessage } from "../../actor/errors.ts";
import type { ActorSystem } from "../../extensions/actor_system.ts";
import { harnessOf } from "../kit/harness.ts";

/**
 * What closing the kit would hold against a node, for when that will not happen: the node is ended first, or the kit
 * has closed already. A body that has not finished may yet await an expectation, so then only a failed one counts.
 */
export function findPastMistake(system: ActorSystem, hasFinished: boolean): Error | undefined {
  const { outstanding, strayFailure } = harnessOf(system);
  const forgotten = [...outstanding].find(({ state, isAwaited, isOvertaken, call }) =>
    isAwaited ? hasFinished && !isOvertaken && call.kind !== "gate" : hasFinished || state === "failed"
  );
  if (forgotten === undefined) return strayFailure;
  const { title, site, state, error } = forgotten;
  const fate = state === "failed" ? `had failed: ${errorMessage(error)}` : "was left behind by the spec";
  return site.toFailure(`A forgotten await: ${title} at ${site.location} ${fate}`);
}
