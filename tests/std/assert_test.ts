import { AssertionError } from "node:assert";
import { assertEquals, assertNotEquals, assertRejects } from "@std/assert";
import { expect } from "@std/expect";
import { Behaviors } from "../../mod.ts";
import { closeFails, kitTest, openKit } from "../testkit/support.ts";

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

const WRONG: Record<string, () => unknown> = {
  "Values are not equal": () => assertEquals(1, 2),
  "not strictly equal": () => expect(1).toBe(2),
  "did not reject": () => expect(Promise.resolve(1)).rejects.toBe(1),
  "must be a mock": () => expect(() => {}).toHaveBeenCalled(),
};

for (const [words, check] of Object.entries(WRONG)) {
  Deno.test(`a std assertion that fails in an actor with "${words}" fails the kit`, async () => {
    await closeFails({ config: "test.strict = off" }, async (kit) => {
      kit.actorOf(Behaviors.receive(async () => void await check())).tell(1);
      await kit.expectNoMsg();
    }, words);
  });
}
