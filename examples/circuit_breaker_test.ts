import assert from "node:assert/strict";
import { TestKit } from "@troupe/troupe/testkit";
import { guardedPrice } from "./circuit_breaker.ts";

Deno.test("a service that is down is left alone for a minute", async () => {
  await using kit = await TestKit.create({ time: "manual", ambient: false, config: "test.strict = on" });
  let calls = 0;
  const service = () => [2, 3].includes(++calls) ? Promise.reject(new Error("down")) : Promise.resolve(100 + calls);
  const price = guardedPrice(kit.system, service, "1 minute");
  assert.equal(await price(), "101");
  assert.equal(await price(), "101 (stale, breaker closed)");
  assert.equal(await price(), "101 (stale, breaker open)");
  assert.equal(await price(), "101 (stale, breaker open)");
  assert.equal(calls, 3);
  await kit.clock.advance("1 minute");
  assert.equal(await price(), "104");
});
