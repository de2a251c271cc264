import { errorMessage } from "../../../actor/errors.ts";
import type { ActorSystem } from "../../../extensions/actor_system.ts";
import { harnessOf } from "../../kit/harness.ts";

/**
 * Finds a forgotten `await` or an unreported failure on a node whose kit will not check for one, because the node is
 * killed or the kit has already closed. While the body runs it may still await an expectation, so only failed ones count.
 */
export function findUnawaited(system: ActorSystem, hasFinished: boolean): Error | undefined {
  const { outstanding, strayFailure } = harnessOf(system);
  const forgotten = [...outstanding].find(({ state, isAwaited, isOvertaken, call }) =>
    isAwaited ? hasFinished && !isOvertaken && call.kind !== "gate" : hasFinished || state === "failed"
  );
  if (forgotten === undefined) return strayFailure;
  const { title, site, state, error } = forgotten;
  const fate = state === "failed" ? `had failed: ${errorMessage(error)}` : "was left behind by the spec";
  return site.toFailure(`A forgotten await: ${title} at ${site.location} ${fate}`);
}
