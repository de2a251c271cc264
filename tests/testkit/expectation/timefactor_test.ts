import assert from "node:assert/strict";
import { EventFilter, TestActors, TestBarrier, type TestKit, TestLatch } from "../../../testkit/mod.ts";
import { elapsed, fails, kitTest } from "../support.ts";

const config = "test { timefactor = 3, filter-leeway = 2s }";
const max = 100;

/** Each wait, and how long it lasts with a timefactor of 3. */
const TABLE: [string, number, (kit: TestKit) => Promise<unknown>][] = [
  ["a given max", 300, (kit) => kit.expectMsg(1, { max })],
  ["the default max", 9000, (kit) => kit.expectMsg(1)],
  ["receiveN", 300, (kit) => kit.receiveN(2, { max })],
  ["receiveWhile's max", 300, (kit) => kit.receiveWhile((m) => m, { max })],
  ["receiveWhile's idle", 300, (kit) => kit.receiveWhile((m) => m, { idle: 100 })],
  ["fishing", 300, (kit) => kit.fishForMessage(() => true, { max })],
  ["expectTerminated", 300, (kit) => kit.expectTerminated(kit.actorOf(TestActors.echo), { max })],
  ["expectDeadLetter", 300, (kit) => kit.expectDeadLetter(1, { max })],
  ["awaitCond", 300, (kit) => kit.awaitCond(() => false, { max })],
  ["awaitAssert", 300, (kit) => kit.awaitAssert(() => assert.fail(), { max })],
  ["assertForDuration", 300, (kit) => kit.assertForDuration(() => {}, { max })],
  ["within's max", 300, (kit) => kit.within(max, () => kit.expectMsg(1))],
  ["nested blocks", 300, (kit) => kit.within(max, () => kit.within(max, () => kit.expectNoMsg()))],
  ["a latch in a block", 300, (kit) => kit.within(max, () => new TestLatch(kit.system).ready())],
  ["a latch", 300, (kit) => new TestLatch(kit.system).ready(max)],
  ["a latch's default", 15_000, (kit) => new TestLatch(kit.system).ready()],
  ["a barrier", 300, (kit) => new TestBarrier(kit.system, 2).await(max)],
  ["a barrier's default", 15_000, (kit) => new TestBarrier(kit.system, 2).await()],
  ["the filter leeway", 6000, (kit) => new EventFilter(kit.system).intercept(() => {})],
  ["the default no-message window", 300, (kit) => kit.expectNoMsg()],
  ["a given no-message window", 100, (kit) => kit.expectNoMsg(100)],
  ["receiveOne", 100, (kit) => kit.receiveOne(100)],
  ["a poll interval", 100, (kit) => {
    let attempts = 0;
    return kit.awaitCond(() => ++attempts === 2, { interval: 100 });
  }],
  ["the system's timers", 100, (kit) => kit.system.scheduler.sleep(100)],
];

for (const [wait, millis, run] of TABLE) {
  kitTest(`with a timefactor of 3, ${wait} lasts ${millis} ms`, async (kit) => {
    assert.equal(await elapsed(kit, () => run(kit)), millis);
  }, { config });
}

kitTest("within's min is not scaled, and a failure shows the scaling", async (kit) => {
  await kit.within({ min: 100, max }, () => kit.system.scheduler.sleep(100));
  assert.deepEqual([kit.dilated("1s"), kit.remainingOr("1s"), kit.remainingOrDefault()], [3000, 3000, 9000]);
  await fails(kit.expectMsg(1, { max }), "Limit: 300ms (max 100ms × timefactor 3)");
}, { config });
