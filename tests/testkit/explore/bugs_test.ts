import assert from "node:assert/strict";
import { ExplorationError, explore, TestKit } from "@troupe/troupe/testkit";
import { BUGS } from "./bugs.ts";
import { QUIET } from "../simulation/support.ts";

// One scenario crashes an actor on purpose.
const options = { ...QUIET, failOnCrash: ({ error }: { error: unknown }) => !String(error).includes("bad input") };

for (const [name, scenario] of Object.entries(BUGS)) {
  Deno.test(`${name} passes a plain run, is found within 500, and replays`, async () => {
    {
      await using kit = await TestKit.create({ ...options, time: "virtual" });
      await scenario(kit, false);
    }
    const body = (kit: TestKit) => scenario(kit, false);
    const found = await explore({ ...options, runs: 500 }, body).catch((error) => error);
    assert.ok(found instanceof ExplorationError, "no schedule failed");
    assert.ok(found.cause instanceof assert.AssertionError, found.message);
    await assert.rejects(explore({ ...options, replay: found.seed }, body), {
      seed: found.seed,
      trace: found.trace,
    });
  });

  Deno.test(`${name}, once corrected, passes 500 runs`, async () => {
    let runs = 0;
    await explore({ ...options, runs: 500 }, (kit) => scenario(kit, true).then(() => runs++));
    assert.equal(runs, 500);
  });
}
