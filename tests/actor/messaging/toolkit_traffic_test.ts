import assert from "node:assert/strict";
import { messageKind } from "../../../actor/messaging/messages.ts";
import {
  isToolkitTraffic,
  markEnvelope,
  markOrderedToolkitTraffic,
  markToolkitTraffic,
  mayOvertake,
  openEnvelope,
} from "../../../actor/messaging/toolkit_traffic.ts";

Deno.test("the toolkit's traffic is known by its tag or its class, and nothing else is", () => {
  class Beat {}
  markToolkitTraffic("traffic-test.beat", Beat);
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  assert.ok([{ type: "traffic-test.beat" }, new Beat()].every(isToolkitTraffic));
  assert.ok(![{ type: "beat" }, {}, "traffic-test.beat", null, undefined, proxy].some(isToolkitTraffic));
});

Deno.test("ordered traffic does not overtake, and an envelope counts as the message in it", () => {
  markToolkitTraffic("traffic-test.urgent");
  markOrderedToolkitTraffic("traffic-test.ordered");
  markEnvelope("traffic-test.envelope", ({ to }: { to: { id: string } }) => ({ message: 1, child: to.id }));
  const messages = ["urgent", "ordered", "envelope"].map((name) => ({ type: `traffic-test.${name}`, to: { id: "a" } }));
  assert.deepEqual(messages.map(isToolkitTraffic), [true, true, false]);
  assert.deepEqual(messages.map(mayOvertake), [true, false, false]);
  assert.deepEqual(messages.map(openEnvelope), [undefined, undefined, { message: 1, child: "a" }]);
  assert.equal(messageKind(messages[2]), "number");
  assert.equal(openEnvelope({ type: "traffic-test.envelope" }), undefined);
});
