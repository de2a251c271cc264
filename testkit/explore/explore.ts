import { errorMessage } from "../../actor/errors.ts";
import { isStrict, Strictness } from "../../actor/events/strictness.ts";
import { loadConfig } from "../../conf/load.ts";
import { CallSite } from "../expectation/call_site.ts";
import { checkFailOnCrash } from "../kit/crashes.ts";
import { harnessOf } from "../kit/harness.ts";
import { checkAtTestEnd } from "../kit/test_end.ts";
import { type FaultOptions, readFaults } from "../simulation/faults/options.ts";
import type { Simulation } from "../simulation/simulation.ts";
import { KIT_OPTIONS, startKit, type TestKit, type TestKitOptions } from "../test_kit.ts";
import { callerName } from "../trace/report.ts";
import { ExplorationError } from "./exploration_error.ts";
import { RUN_OPTIONS, runSeeded } from "./seeded_runs.ts";

/** Options of `explore`: those of a kit, and these. */
export interface ExploreOptions extends TestKitOptions {
  /** How many schedules to try. The default is `test.runs`. */
  runs?: number;
  /** The `seed` or the `schedule` of a failure, to run it again. The default is `test.seed`. */
  replay?: number | string;
  /** Makes actors and fakes slow, and fakes fail, in some runs. Off by default. */
  faults?: boolean | FaultOptions<never>;
  /** Whether to look for the simplest run that fails in the same way. The default is true. */
  shrink?: boolean;
  /** Always virtual, whatever `test.time` says. */
  time?: "virtual";
}

/**
 * Runs `body` many times in virtual time, each time with a fresh kit and another seeded order of actors and timers.
 * Rejects with an `ExplorationError` at the first run that fails.
 *
 * ```ts
 * import { explore, TestActors } from "@troupe/troupe/testkit";
 *
 * await explore({ runs: 50 }, async (kit) => {
 *   kit.send(kit.actorOf(TestActors.echo), "a");
 *   kit.send(kit.actorOf(TestActors.echo), "b");
 *   await kit.expectMsgAllOf(["a", "b"]); // in either order
 * });
 * ```
 */
export async function explore(options: ExploreOptions, body: (kit: TestKit) => unknown): Promise<void> {
  if (typeof options !== "object" || options === null || typeof body !== "function") {
    throw new TypeError("Cannot explore without options and then a body: write explore({ runs }, async (kit) => {})");
  }
  if (options.time !== undefined && options.time !== "virtual") {
    throw new TypeError(`Cannot explore with time: ${JSON.stringify(options.time)}: exploration needs virtual time`);
  }
  const site = new CallSite(explore);
  const cancelCheck = checkAtTestEnd(() =>
    site.toFailure("A forgotten await: explore was still running when the tests ended. Put await before it.")
  );
  try {
    await exploreAs(callerName(), options, body);
  } catch (error) {
    throw error instanceof ExplorationError ? site.replace(error, error.message) : error;
  } finally {
    cancelCheck();
  }
}

async function exploreAs(title: string, options: ExploreOptions, body: (kit: TestKit) => unknown): Promise<void> {
  checkFailOnCrash(options.failOnCrash);
  const { runs, replay, shrink } = options, faults = readFaults(options.faults);
  const loaded = await loadConfig(options);
  new Strictness(isStrict(loaded.config), (warning) => console.error(`${title}: ${warning}`))
    .checkOptions(options, [...RUN_OPTIONS, ...KIT_OPTIONS], "explore");
  const replayHint = (seed: number | string): string =>
    `Replay it with explore({ replay: ${JSON.stringify(seed)} }, …)` +
    (options.ambient === false ? "" : `, or with: deno test <file> --filter <test> -- -Dtest.seed=${seed}`);
  await runSeeded(loaded.config, { runs, replay, shrink, faults, title, replayHint }, (run) => {
    const time = run.join();
    return time.run(async () => runBody(run, await startKit(loaded, options, time), body));
  });
}

/** Calls `body` from a microtask, and awaits it indirectly, so that the stacks of its errors hold only the test's frames. */
function callApart(body: (kit: TestKit) => unknown, kit: TestKit): Promise<unknown> {
  return new Promise((resolve, reject) => {
    Promise.resolve(kit).then(body).then((value) => resolve(value), (error) => reject(error));
  });
}

/** Closes the kit in any case. The body's own error wins over one from closing. */
async function runBody(run: Simulation, kit: TestKit, body: (kit: TestKit) => unknown): Promise<void> {
  try {
    run.faults?.begin();
    await callApart(body, kit);
    void run.faults?.end();
    // Let the actors finish, as they may still crash. Not if an expectation is pending: that would hide a forgotten await.
    const { outstanding, time } = harnessOf(kit.system);
    if (outstanding.size === 0) await time.clock.advance(0);
  } catch (error) {
    run.trace?.endWith(errorMessage(error));
    void run.faults?.end();
    await kit.close().catch(() => {});
    throw error;
  }
  await kit.close();
}
