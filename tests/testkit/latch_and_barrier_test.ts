import assert from "node:assert/strict";
import { Behaviors } from "../../mod.ts";
import { TestBarrier, TestBarrierTimeoutError, TestLatch } from "../../testkit/mod.ts";
import { elapsed, fails, kitTest } from "./support.ts";

kitTest("a latch opens for all its waiters after its count, and can be reset", async (kit) => {
  const latch = new TestLatch(kit.system, 3);
  const worker = kit.actorOf(Behaviors.receive(() => latch.countDown()));
  worker.tell(1);
  worker.tell(2);
  await fails(latch.ready("1s"), "ready() on a TestLatch: timed out: 2 of 3 count-downs arrived");
  assert.equal(latch.isOpen, false);
  worker.tell(3);
  assert.equal(await elapsed(kit, () => Promise.all([latch.ready(), latch.ready()])), 0);
  latch.countDown();
  assert.equal(latch.isOpen, true);
  latch.reset();
  await fails(latch.ready(), "0 of 3");
  latch.open();
  await latch.ready();
});

kitTest("a barrier holds each round until all have arrived", async (kit) => {
  const barrier = new TestBarrier(kit.system, 2);
  const worker = kit.actorOf(Behaviors.receive((round) => barrier.await().then(() => kit.ref.tell(round))));
  for (const round of [1, 2, 3]) worker.tell(round);
  for (const round of [1, 2, 3]) {
    await kit.expectNoMsg();
    await barrier.await();
    await kit.expectMsg(round);
  }
});

kitTest("a time-out breaks a barrier for every party until reset", async (kit) => {
  const barrier = new TestBarrier(kit.system, 3);
  const start = kit.now();
  const errors = await Promise.all([
    fails(barrier.await("1 hour"), "broken", "2 of 3 parties arrived"),
    fails(barrier.await("1s"), "timed out: 2 of 3 parties arrived"),
  ]);
  errors.push(await fails(barrier.await(), "broken until reset()"));
  assert(errors.every((error) => error instanceof TestBarrierTimeoutError && error.name === "TestBarrierTimeoutError"));
  assert.equal(kit.now() - start, 1000);
  barrier.reset();
  await Promise.all([barrier.await(), barrier.await(), barrier.await()]);
});

kitTest("a reset fails the parties that wait", async (kit) => {
  const barrier = new TestBarrier(kit.system, 2);
  const waiting = barrier.await();
  barrier.reset();
  await fails(waiting, "was reset when 1 of 2 parties arrived");
});

kitTest("counts that could never be reached are refused", (kit) => {
  assert.throws(() => new TestBarrier(kit.system, 0), /1 or more/);
  assert.throws(() => new TestLatch(kit.system, 1.5), /whole number/);
});
