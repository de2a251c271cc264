import { errorMessage } from "../../actor/errors.ts";
import { ActorCrashed } from "../../actor/events.ts";
import { loadConfig } from "../../conf/load.ts";
import { harnessOf } from "../harness.ts";
import { startKit, type TestKit, type TestKitOptions } from "../test_kit.ts";
import { CrashWatch } from "./crash_watch.ts";
import { callerName } from "./report.ts";
import { runSeeded } from "./seeded_runs.ts";
import type { Simulation } from "./simulation.ts";

/** Options of `explore`: those of a kit, and these. */
export interface ExploreOptions extends TestKitOptions {
  /** How many schedules to try. The default is `test.runs`. */
  runs?: number;
  /** The seed of a failure, to run that one schedule again. The default is `test.seed`. */
  replay?: number;
  /** Which actor crashes fail a run although its body passes. By default, those that throw an `AssertionError`. */
  failOnCrash?: boolean | ((crash: ActorCrashed) => boolean);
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
  const title = callerName();
  const crashWatch = new CrashWatch(options.failOnCrash);
  const loaded = await loadConfig(options);
  const replayHint = (seed: number): string =>
    `Replay it with explore({ replay: ${seed} }, …)` +
    (options.ambient === false ? "" : `, or with: deno test <file> --filter <test> -- -Dtest.seed=${seed}`);
  await runSeeded(loaded.config, { runs: options.runs, replay: options.replay, title, replayHint }, async (run) => {
    const kit = await startKit(loaded, options, run.join());
    const crashes: ActorCrashed[] = [];
    kit.system.eventStream.subscribe((crash: ActorCrashed) => crashes.push(crash), ActorCrashed);
    await runBody(run, kit, body);
    crashWatch.judge(run.seed, crashes);
  });
  if (crashWatch.warning !== undefined) console.error(`${title}: ${crashWatch.warning}`);
}

/** Closes the kit in any case. The body's own error wins over one from closing. */
async function runBody(run: Simulation, kit: TestKit, body: (kit: TestKit) => unknown): Promise<void> {
  try {
    await body(kit);
    // What the body set going may still crash. Waiting would hide that an expectation was left pending, though.
    if (harnessOf(kit.system).outstanding.size === 0) await kit.clock.advance(0);
  } catch (error) {
    run.trace?.endWith(errorMessage(error));
    await kit.close().catch(() => {});
    throw error;
  }
  await kit.close();
}
