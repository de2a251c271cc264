import assert from "node:assert/strict";
import { Behaviors, retry, Routers } from "@troupe/troupe";
import type { TestKit } from "@troupe/troupe/testkit";
import { openKit, openSystem } from "../support.ts";

const USES: Record<string, (kit: TestKit) => unknown> = {
  "system.random": (kit) => Array.from({ length: 5 }, () => kit.system.random()),
  "a random router": async (kit) => {
    const worker = Behaviors.setup(({ self }) => Behaviors.receive((_, sender) => sender.tell(self.path.name)));
    const pool = kit.actorOf(Routers.pool(worker, { size: 8, logic: "random" })), names = [];
    for (let count = 0; count < 10; count++) names.push(await pool.ask(1));
    return names;
  },
  "the jitter of retry": async (kit) => {
    const times: number[] = [];
    await retry(kit.system, () => Promise.reject(times.push(kit.now())), { attempts: 6 }).catch(() => {});
    return times.map((time) => time - times[0]);
  },
};

for (const [name, use] of Object.entries(USES)) {
  Deno.test(`${name} follows the seed`, async () => {
    const results = [];
    for (const seed of [1, 1, 2]) {
      await using kit = await openKit(`test.seed = ${seed}`);
      results.push(await use(kit));
    }
    assert.deepEqual(results[0], results[1]);
    assert.notDeepEqual(results[0], results[2]);
  });
}

Deno.test("in real time, system.random gives different numbers from 0 up to 1", async () => {
  await using system = await openSystem();
  const numbers = new Set(Array.from({ length: 100 }, () => system.random()));
  assert.ok(numbers.size > 90 && [...numbers].every((n) => n >= 0 && n < 1));
});
