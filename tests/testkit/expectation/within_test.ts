import assert from "node:assert/strict";
import { Behaviors } from "../../../mod.ts";
import { EventFilter } from "../../../testkit/mod.ts";
import { elapsed, fails, kitTest, openKit } from "../support.ts";

kitTest("every probe in a block inherits its deadline", async (kit) => {
  const [a, b] = [kit.probe("a"), kit.probe("b")];
  kit.system.scheduler.scheduleOnce("300ms", a.ref, "x");
  kit.system.scheduler.scheduleOnce("600ms", b.ref, "x");
  const both = async () => [await a.expectMsg("x"), await b.expectMsg("x")];
  await fails(kit.within("500ms", both), 'probe "b"', "Limit: 200ms, the rest of within 500ms");
});

kitTest("a probe of another kit inherits the deadline too", async (kit) => {
  await using other = await openKit();
  assert.equal(await kit.within("500ms", () => other.remaining()), 500);
});

kitTest("blocks nest, and an inner one cannot outlast the outer", async (kit) => {
  await kit.within("1s", async () => {
    assert.equal(await kit.within("200ms", () => kit.remaining()), 200);
    assert.equal(await kit.within("5s", () => kit.remaining()), 1000);
    assert.equal(kit.remainingOr("1ms"), 1000);
    assert.equal(kit.remainingOrDefault(), 1000);
  });
  assert.throws(() => kit.remaining(), /outside within/);
});

kitTest("concurrent blocks keep their own deadlines", async (kit) => {
  const later = async () => (await kit.system.scheduler.sleep(50), kit.remaining());
  assert.deepEqual(await Promise.all([kit.within(100, later), kit.within(900, later)]), [50, 850]);
});

kitTest("neither actors nor work that outlives a block have its deadline", async (kit) => {
  let late;
  await kit.within("1s", async () => {
    late = kit.system.scheduler.sleep("2s").then(() => kit.remainingOrDefault());
    const actor = kit.actorOf(Behaviors.receive((_, sender) => sender.tell(kit.remainingOrDefault())));
    assert.equal(await actor.ask("?"), 3000);
    kit.setAutoPilot((_, sender) => sender.tell(kit.remainingOrDefault()));
    assert.equal(await kit.ref.ask("?"), 3000);
  });
  assert.equal(await late, 3000);
});

kitTest("a block fails when it is too slow or too quick", async (kit) => {
  const { scheduler } = kit.system;
  await kit.within({ min: 100, max: 100 }, () => scheduler.sleep(100));
  await fails(kit.within(100, () => scheduler.sleep(101)), "within(100)", "took 101ms, over its max");
  await fails(kit.within({ min: 100, max: 200 }, () => scheduler.sleep(99)), "99ms, less than its min of 100ms");
  assert.throws(() => kit.within({ min: 2, max: 1 }, () => {}), /is above its max/);
});

kitTest("expectNoMsg uses the rest of the block, beside other expectations", async (kit) => {
  const [a, b] = [kit.probe(), kit.probe()];
  kit.system.scheduler.scheduleOnce(100, a.ref, "x");
  assert.equal(await elapsed(kit, () => kit.within(500, () => Promise.all([b.expectNoMsg(), a.expectMsg("x")]))), 500);
  kit.system.scheduler.scheduleOnce(499, b.ref, "x");
  await fails(kit.within(500, () => b.expectNoMsg()), 'received "x"');
});

kitTest("the max is waived only when the last expectation lets its time run out", async (kit) => {
  await kit.within(100, () => kit.expectNoMsg(200));
  await kit.within(100, () => kit.within(50, () => kit.receiveWhile((m) => m, { max: 200 })));
  const thenAnother = async () => (await kit.expectNoMsg(200), kit.ref.tell("a"), kit.expectMsg("a"));
  await fails(kit.within(100, thenAnother), "over its max");
  const logLate = () => kit.system.scheduler.sleep(200).then(() => kit.system.log.info("late"));
  const thenAFilter = async () => (await kit.expectNoMsg(1), new EventFilter(kit.system).intercept(logLate));
  await fails(kit.within(100, thenAFilter), "over its max");
  await fails(kit.within(100, () => kit.system.scheduler.sleep(200)), "over its max");
});

kitTest("a block's own error wins, and one that never settles fails", async (kit) => {
  const slowAndWrong = () => kit.system.scheduler.sleep(200).then(() => Promise.reject(new RangeError("mine")));
  await assert.rejects(kit.within(100, slowAndWrong), RangeError);
  await assert.rejects(kit.within({ min: 50, max: 100 }, () => assert.fail("mine")), /mine/);
  const stuck = () => fails(kit.within(100, () => new Promise(() => {})), "had not finished 5s (test.default-timeout");
  assert.equal(await elapsed(kit, stuck), 5100);
});

kitTest("awaitCond waits for a condition, which may be async", async (kit) => {
  const start = kit.now();
  await kit.awaitCond(() => Promise.resolve(kit.now() >= start + 95), { interval: 10 });
  assert.equal(kit.now(), start + 100);
  await fails(kit.awaitCond(() => Promise.resolve(false), { max: 30, interval: 20 }), "still false after 3 attempts");
  await assert.rejects(kit.awaitCond(() => Promise.reject(new RangeError("mine"))), RangeError);
  await fails(kit.awaitCond(() => new Promise(() => {})), "the function had not finished");
});

kitTest("awaitAssert retries, returns the result, and fails with the last error", async (kit) => {
  let attempts = 0;
  assert.equal(await kit.awaitAssert(() => (assert(++attempts === 3), "done")), "done");
  const never = () => Promise.reject(new Error(`attempt ${++attempts}`));
  const error = await fails(kit.awaitAssert(never, { max: 100, interval: 60 }), "after 3 attempts", "attempt 6");
  assert.match((error.cause as Error).message, /attempt 6/);
  kit.system.scheduler.scheduleOnce(200, kit.ref, "up");
  await kit.awaitAssert(() => kit.expectMsg("up", { max: 10 }));
});

kitTest("what a failed attempt of awaitAssert left waiting takes no message from the next", async (kit) => {
  const [a, b] = [kit.probe(), kit.probe()];
  a.ref.tell("stale");
  a.ref.tell("x");
  kit.system.scheduler.scheduleOnce(100, b.ref, "y");
  await kit.awaitAssert(() => Promise.all([a.expectMsg("x"), b.expectMsg("y")]));
});

kitTest("an option that no assertion has is refused", (kit) => {
  const options = { timeout: "1s", max: "2s" };
  assert.throws(() => kit.expectMsg("a", options), /"timeout" as an option of expectMsg.*max/);
  assert.throws(() => kit.within(options, () => {}), /"timeout" as an option of within/);
});

kitTest("assertForDuration fails at the first lapse", async (kit) => {
  assert.equal(await elapsed(kit, () => kit.assertForDuration(() => {}, { max: 250 })), 250);
  await kit.within(250, () => kit.assertForDuration(() => {}));
  const start = kit.now();
  const holds = () => Promise.resolve().then(() => assert(kit.now() < start + 100, "lapsed"));
  await fails(kit.assertForDuration(holds), "failed after 100ms", "lapsed");
});

kitTest("in manual time an expectation that cannot be met still fails, and says why", async (kit) => {
  kit.system.scheduler.scheduleOnce("1 minute", kit.ref, "tick");
  await fails(kit.expectMsg("tick", { max: 5 }), "Time is manual");
  await kit.clock.advance("1 minute");
  await kit.expectMsg("tick");
}, { time: "manual" });
