import assert from "node:assert/strict";
import { Behaviors } from "@troupe/troupe";
import { ExplorationError } from "@troupe/troupe/testkit";
import { loadConfig } from "../../../conf/load.ts";
import { runSeeded } from "../../../testkit/explore/seeded_runs.ts";
import { startKit } from "../../../testkit/test_kit.ts";

const loaded = await loadConfig({ ambient: false });

for (const end of ["closing", "killing"]) {
  Deno.test(`${end} one system of a simulation drops its timers, turns and holds, and no others`, async () => {
    await runSeeded(loaded.config, { runs: 10 }, async (simulation) => {
      const time = simulation.join("first"), seen: unknown[] = [];
      const first = await startKit(loaded, {}, time);
      await using second = await startKit(loaded, {}, simulation.join("second"));
      for (const [name, kit] of Object.entries({ first, second })) {
        kit.system.scheduler.scheduleOnce("1h", () => seen.push(`${name} timer`));
        kit.actorOf(Behaviors.receive(() => void seen.push(`${name} actor`))).tell("go");
      }
      first.clock.hold(new Promise(() => {}));
      if (end === "killing") time.kill();
      else await first.close();
      await second.clock.advance("1h");
      const expected = ["second actor", "second timer"];
      assert.deepEqual(seen.filter((entry) => end === "killing" || entry !== "first actor"), expected);
    });
  });
}

Deno.test("systems share one trace, and those that a failed run left running are terminated", async () => {
  const systems: { isTerminated: boolean }[] = [];
  const error = await runSeeded(loaded.config, {}, async (simulation) => {
    const first = await startKit(loaded, { name: "a" }, simulation.join("first"));
    const second = await startKit(loaded, { name: "b" }, simulation.join("second"));
    systems.push(first.system, second.system);
    simulation.trace!.note("barrier", "deployed");
    first.send(second.ref, "hello");
    await first.clock.advance("2s");
    throw new Error("no reply");
  }).catch((error) => error);
  assert.ok(error instanceof ExplorationError);
  assert.deepEqual(error.trace.map((line) => line.trim()), [
    "0ms  barrier: deployed",
    '0ms  first:system/testActor -> second:system/testActor: "hello"',
    "2s  FAILED: no reply",
  ]);
  assert.deepEqual(new Set(systems.map((system) => system.isTerminated)), new Set([true]));
});

Deno.test("a failure that is judged at the end leaves the shutdown out of its trace", async () => {
  const { trace } = await runSeeded(loaded.config, { shrink: false }, async (simulation) => {
    await using kit = await startKit(loaded, {}, simulation.join());
    const worker = kit.actorOf(Behaviors.ignore, "worker");
    kit.system.beforeTermination("farewell", () => kit.system.scheduler.sleep(5));
    kit.system.scheduler.scheduleOnce(1, worker, "during the shutdown");
    worker.tell("work");
    simulation.atEnd(() => assert.fail("judged"));
  }).catch((error) => error);
  assert.deepEqual(trace.map((line: string) => line.slice(9)), ['(test) -> worker: "work"', "FAILED: judged"]);
});
