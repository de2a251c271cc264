import assert from "node:assert/strict";
import { Actor, Behaviors } from "@troupe/troupe";
import { TestActors, type TestKit, TestLatch } from "@troupe/troupe/testkit";
import { asyncRelay, HOUR, kitIn, realWork } from "./support.ts";

Deno.test("a timer that reaches a probe through two async actors has arrived when advance resolves", async () => {
  await using kit = await kitIn("manual");
  const entry = kit.actorOf(asyncRelay(kit.actorOf(asyncRelay(kit.ref))));
  for (let round = 0; round < 200; round++) {
    kit.system.scheduler.scheduleOnce("10ms", entry, round);
    await kit.clock.advance("9ms");
    assert.equal(kit.msgAvailable, false);
    await kit.clock.advance(round % 2 === 0 ? "1ms" : "11ms");
    assert.equal(kit.msgAvailable, true);
    await kit.expectMsg(round);
  }
});

Deno.test("advance runs what falls due in order and at its own time, timers set on the way included", async () => {
  await using kit = await kitIn("manual");
  const { scheduler } = kit.system, start = kit.clock.now(), seen: string[] = [];
  const note = (name: string) => () => seen.push(`${name} at ${scheduler.now() - start}`);
  scheduler.scheduleOnce(30, note("c"));
  scheduler.scheduleOnce(10, note("a"));
  scheduler.scheduleOnce(30, note("d"));
  scheduler.scheduleOnce(41, note("late"));
  kit.actorOf(
    Behaviors.receive(() => scheduler.sleep(5).then(() => scheduler.sleep(15)).then(note("b")).then(() => {})),
  )
    .tell("go");
  await kit.clock.advance(40);
  assert.deepEqual(seen, ["a at 10", "b at 20", "c at 30", "d at 30"]);
  assert.equal(kit.clock.now() - start, 40);
});

Deno.test("advance waits for held work", async () => {
  await using kit = await kitIn("manual");
  const reader = kit.actorOf(Behaviors.receive(async (m) => kit.ref.tell(await kit.clock.hold(realWork(m)))));
  kit.system.scheduler.scheduleOnce(10, reader, "file");
  await kit.clock.advance(10);
  assert.equal(kit.msgAvailable, true);
});

Deno.test("advance refuses what is not a finite duration", async () => {
  await using kit = await kitIn("manual");
  for (const bad of [-1, NaN, Infinity, "soon"]) await assert.rejects(kit.clock.advance(bad), /^\w+: Cannot/);
});

Deno.test("waits that cannot be met fail, and move neither the clock nor its timers", async () => {
  await using kit = await kitIn("manual", "test.stall-timeout = 10ms");
  const start = kit.clock.now();
  kit.system.scheduler.scheduleOnce(1, kit.ref, "tick");
  await assert.rejects(kit.expectMsg("tick", { max: "1 hour" }), /Time is manual.*kit\.clock\.advance/);
  await assert.rejects(kit.within("1 hour", () => kit.expectMsg("tick")), /Time is manual/);
  await assert.rejects(kit.awaitCond(() => false, { max: 20, interval: 5 }), assert.AssertionError);
  await assert.rejects(new TestLatch(kit.system, 1).ready("1 hour"));
  await kit.expectNoMsg(5);
  assert.equal(kit.clock.now(), start);
  await kit.clock.advance(1);
  await kit.expectMsg("tick");
});

Deno.test("an expectation that is already waiting follows advance", async () => {
  await using kit = await kitIn("manual", "test.stall-timeout = 1h");
  kit.system.scheduler.scheduleOnce(2 * HOUR, kit.ref, "tick");
  await Promise.all([kit.expectNoMsg("1h"), kit.clock.advance("1h")]);
  await Promise.all([assert.rejects(kit.expectMsg("tick", { max: "30m" }), /timed out/), kit.clock.advance("1h")]);
  await kit.expectMsg("tick");
});

Deno.test("an expectation waits in real time for what needs no clock", async () => {
  await using kit = await kitIn("manual", "test.stall-timeout = 1h");
  realWork("file").then((message) => kit.ref.tell(message));
  await kit.expectMsg("file", { max: "1h" });
});

Deno.test("an ask or a sleep that is awaited with no advance fails, and says why", async () => {
  const waits = [
    (kit: TestKit) => kit.system.scheduler.sleep("2s"),
    (kit: TestKit) => kit.actorOf(TestActors.blackhole).ask("anyone?", { timeout: "2s" }),
  ];
  for (const wait of waits) {
    const kit = await kitIn("manual", "test.stall-timeout = 10ms");
    await assert.rejects(wait(kit), { name: "SystemTerminatedError" });
    await assert.rejects(kit.close(), /SimulationError.*time is manual.*due in 2s.*kit\.clock\.advance/);
  }
});

Deno.test("a manual clock may stand still for long when no timer is set, or while work is held", async () => {
  await using kit = await kitIn("manual", "test.stall-timeout = 1ms");
  const outlast = () => new Promise((resolve) => setTimeout(resolve, 20));
  await outlast();
  kit.system.scheduler.scheduleOnce(1, kit.ref, "tick");
  await kit.clock.hold(outlast());
  await kit.clock.advance(1);
  await kit.expectMsg("tick");
});

Deno.test("closing does not wait for an advance", async () => {
  const kit = await kitIn("manual");
  let hasStopped = false;
  class Slow extends Actor {
    receive() {}
    override async postStop() {
      await kit.system.scheduler.sleep("2s");
      hasStopped = true;
    }
  }
  kit.actorOf(Slow);
  await kit.close();
  assert.equal(hasStopped, true);

  const stuck = await kitIn("manual");
  stuck.actorOf(Behaviors.receive(() => new Promise<void>(() => {})), "stuck").tell("go");
  await stuck.clock.advance(0);
  await assert.rejects(stuck.close(), /did not stop.*user\/stuck/s);
});
