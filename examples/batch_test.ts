import assert from "node:assert/strict";
import { TestKit } from "@troupe/troupe/testkit";
import { billCustomers } from "./batch.ts";
import { formatProgress } from "./progress_bar.ts";

Deno.test("every customer is billed or reported", async () => {
  await using kit = await TestKit.create({ time: "virtual", ambient: false, config: "test.strict = on" });
  const bars: string[] = [];
  const summary = await billCustomers(kit.system, { onProgress: (progress) => bars.push(formatProgress(progress)) });
  assert.equal(summary.succeeded, 498);
  assert.deepEqual(summary.errors.map(({ item, attempts }) => [item, attempts]), [[200, 2], [400, 2]]);
  assert.match(bars[0], /^\[##-{28}\] 41\/500, 0 failed, 410\/s$/);
  assert.match(bars.at(-1)!, /^\[#{30}\] 500\/500, 2 failed/);
});

Deno.test("an interrupted run finishes the customers that it has begun", async () => {
  await using kit = await TestKit.create({ time: "virtual", ambient: false, config: "test.strict = on" });
  const interrupt = new AbortController();
  kit.system.scheduler.scheduleOnce("50ms", () => interrupt.abort());
  const { status, taken, succeeded } = await billCustomers(kit.system, { signal: interrupt.signal });
  assert.deepEqual({ status, taken, succeeded }, { status: "cancelled", taken: 30, succeeded: 30 });
});
