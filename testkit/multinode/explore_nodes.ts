import { CallSite } from "../expectation/call_site.ts";
import { ExplorationError } from "../explore/exploration_error.ts";
import { checkAtTestEnd } from "../kit/test_end.ts";
import { callerName } from "../trace/report.ts";
import { checkOptions, type Definition, type ExploreNodesOptions } from "./options.ts";
import { runSpec } from "./run_spec.ts";
import type { MultiNodeSpec } from "./spec.ts";

/**
 * Runs `body` on simulated nodes many times, each time with another seeded order of messages and, with `faults`, other
 * faults. Rejects with an `ExplorationError` at the first run that fails. It works under any test runner.
 *
 * ```ts
 * import { exploreNodes } from "@troupe/troupe/multinode";
 *
 * await exploreNodes({ roles: ["first", "second"], runs: 20, faults: true }, async (spec) => {
 *   await spec.enterBarrier("here");
 * });
 * ```
 */
export async function exploreNodes<const Role extends string>(
  options: ExploreNodesOptions<Role>,
  body: (spec: MultiNodeSpec<Role>) => unknown,
): Promise<void> {
  if (typeof options !== "object" || options === null || typeof body !== "function") {
    throw new TypeError("Cannot explore without options and then a body: write exploreNodes({ roles }, (spec) => {})");
  }
  const { runs, replay, shrink, ...specOptions } = options;
  const replayHint = (seed: number | string): string =>
    `Replay it with exploreNodes({ replay: ${JSON.stringify(seed)}, … }, …)` +
    (options.ambient === false ? "" : `, or with: deno test <file> --filter <test> -- -Dtest.seed=${seed}`);
  const exploration = { runs, replay, shrink, replayHint };
  const definition = { url: "", name: callerName(), occurrence: 0, options: specOptions, body, exploration };
  checkOptions("Cannot explore nodes", options as unknown as ExploreNodesOptions, ["runs", "replay", "shrink"]);
  const site = new CallSite(exploreNodes);
  const finish = checkAtTestEnd(() =>
    site.toFailure("A forgotten await: exploreNodes was still running when the test ended. Put await before it.")
  );
  const { error } = await runSpec(definition as unknown as Definition).finally(finish);
  if (error instanceof ExplorationError) throw site.replace(error, error.message);
  if (error !== undefined) throw error;
}
