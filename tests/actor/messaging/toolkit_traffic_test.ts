import assert from "node:assert/strict";
import { isToolkitTraffic, markToolkitTraffic } from "../../../actor/messaging/toolkit_traffic.ts";

Deno.test("the toolkit's traffic is known by its tag or its class, and nothing else is", () => {
  class Beat {}
  markToolkitTraffic("traffic-test.beat", Beat);
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  assert.ok([{ type: "traffic-test.beat" }, new Beat()].every(isToolkitTraffic));
  assert.ok(![{ type: "beat" }, {}, "traffic-test.beat", null, undefined, proxy].some(isToolkitTraffic));
});
