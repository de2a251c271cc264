import assert from "node:assert/strict";
import { countPrimes } from "./main.ts";

Deno.test("every range is counted exactly once, though a worker is killed midway", async () => {
  const { summary, primes, shares: [killed, survivor] } = await countPrimes(() => {});
  assert.deepEqual([summary.status, summary.taken, summary.succeeded], ["completed", 1000, 1000]);
  assert.equal(primes, 78_498);
  assert.ok(summary.retries > 0, "the kill cost some attempts");
  assert.ok(killed > 0 && survivor > killed, `shares of ${killed} and ${survivor}`);
});
