import { AssertionError } from "node:assert";
import { assertEquals, assertNotEquals, assertRejects } from "@std/assert";
import { kitTest, openKit } from "../testkit/support.ts";

kitTest("assertRejects sees a probe's failures", async (kit) => {
  await assertRejects(() => kit.expectMsg("a"), AssertionError, "timed out");
  kit.ref.tell("b");
  await assertRejects(() => kit.expectMsg("a"), AssertionError, 'received "b"');
});

Deno.test("assertRejects sees a forgotten await", async () => {
  const kit = await openKit();
  kit.expectMsg("a");
  await assertRejects(() => kit.close(), AssertionError, "A forgotten await");
});

kitTest("awaitAssert retries a std assertion, and reports its diff", async (kit) => {
  let count = 0;
  await kit.awaitAssert(() => assertEquals(++count, 3));
  await assertRejects(() => kit.awaitAssert(() => assertEquals(count, 4)), AssertionError, "Values are not equal");
});

kitTest("assertEquals tells refs apart", (kit) => {
  assertEquals({ to: kit.ref }, { to: kit.ref });
  assertNotEquals({ to: kit.ref }, { to: kit.probe().ref });
});
