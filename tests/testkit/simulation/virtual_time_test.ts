import assert from "node:assert/strict";
import { Actor, AskTimeoutError, Behaviors, OneForOneStrategy, ReceiveTimeout } from "@troupe/troupe";
import { DatabasePool } from "@troupe/troupe/extensions";
import { SimulationError, TestActors, TestBarrier, TestKit, TestLatch, TestProbe } from "@troupe/troupe/testkit";
import { asyncRelay, capturePrinted, HOUR, kitIn, MINUTE, QUIET, realWork, startLivelock } from "./support.ts";

async function elapsed(kit: TestKit, work: () => Promise<unknown>) {
  const start = kit.clock.now();
  await work();
  return kit.clock.now() - start;
}

Deno.test("a day of five-minute ticks arrives on the dot", async () => {
  await using kit = await kitIn("virtual");
  const start = kit.clock.now();
  assert.equal(new Date(start).toISOString(), "2030-01-01T00:00:00.000Z");
  kit.system.scheduler.schedule("5m", "5m", kit.actorOf(asyncRelay(kit.ref)), "tick");
  for (let tick = 1; tick <= 288; tick++) {
    await kit.expectMsg("tick", { max: "5m" });
    assert.equal(kit.system.scheduler.now() - start, tick * 5 * MINUTE);
  }
});

Deno.test("test.time selects the clock, the option wins over it, and both refuse other values", async () => {
  await using kit = await TestKit.create({ ambient: false, config: "test.time = virtual" });
  assert.equal(await elapsed(kit, () => new TestProbe(kit.system).expectNoMsg("1 hour")), HOUR);
  await using real = await kitIn("real", "test.time = virtual");
  await assert.rejects(real.clock.advance(1), /Cannot advance real time.*"virtual"/);
  assert.equal(await real.clock.hold(realWork(3)), 3);
  await assert.rejects(kitIn("fast" as never), /Cannot use time: "fast": it must be one of real, virtual, manual/);
  await assert.rejects(kitIn("virtual", "test.time = fast"), /test\.time.*one of real, virtual, manual/s);
});

Deno.test("asks, probes, within, latches and barriers time out in virtual time", async () => {
  await using kit = await kitIn("virtual");
  const waits = [
    () => assert.rejects(kit.actorOf(TestActors.blackhole).ask("?", { timeout: "1h" }), AskTimeoutError),
    () => assert.rejects(kit.expectMsg("never", { max: "1h" }), assert.AssertionError),
    () => assert.rejects(kit.within("1h", () => kit.expectMsg("never")), assert.AssertionError),
    () => kit.within({ min: "1h", max: "1h" }, () => kit.system.scheduler.sleep("1h")),
    () => assert.rejects(kit.awaitCond(() => false, { max: "1h", interval: "1m" }), assert.AssertionError),
    () => assert.rejects(new TestLatch(kit.system, 1).ready("1h")),
    () => assert.rejects(new TestBarrier(kit.system, 2).await("1h")),
  ];
  for (const wait of waits) assert.equal(await elapsed(kit, wait), HOUR, String(wait));
});

Deno.test("actor timers, receive time-outs and backoff follow virtual time", async () => {
  await using kit = await TestKit.create({ ...QUIET, time: "virtual", failOnCrash: false });
  class Sleeper extends Actor {
    override preStart() {
      kit.ref.tell("started");
      this.context.timers.startSingleTimer("alarm", "alarm", "1h");
      this.context.setReceiveTimeout("2h");
    }
    receive(message: unknown) {
      if (message instanceof ReceiveTimeout) throw new Error("bored");
      kit.ref.tell(message);
    }
  }
  const supervision = new OneForOneStrategy({ backoff: { min: "3h", max: "3h", randomFactor: 0 } });
  kit.actorOf(Sleeper, { supervision });
  const times = [];
  for (const message of ["started", "alarm", "started"]) {
    times.push(await elapsed(kit, () => kit.expectMsg(message, { max: "1d" })) / HOUR);
  }
  assert.deepEqual(times, [0, 1, 5]);
});

Deno.test("a message that is due exactly at a limit counts as in time", async () => {
  await using kit = await kitIn("virtual");
  const expected = kit.expectMsg("just", { max: "1h" });
  kit.system.scheduler.scheduleOnce("1h", kit.actorOf(asyncRelay(kit.ref)), "just");
  await expected;
  kit.system.scheduler.scheduleOnce("1h", kit.actorOf(asyncRelay(kit.ref)), "just");
  await assert.rejects(kit.expectNoMsg("1h"), /just/);
});

Deno.test("the clock stands still for held work, which may also reject", async () => {
  await using kit = await kitIn("virtual");
  kit.system.scheduler.schedule(1, 1, () => {});
  kit.send(kit.actorOf(Behaviors.receive(async (m, to) => to.tell(await kit.clock.hold(realWork(m))))), "file");
  assert.equal(await elapsed(kit, () => kit.expectMsg("file", { max: 1 })), 0);
  const failing = realWork(0).then(() => Promise.reject(new Error("disk full")));
  assert.equal(await elapsed(kit, () => assert.rejects(kit.clock.hold(failing), /disk full/)), 0);
  assert.equal(await elapsed(kit, () => kit.expectNoMsg(10)), 10);
  assert.throws(() => kit.clock.hold(realWork as never), /Cannot hold the clock for this function/);
});

Deno.test("the clock stands still while DatabasePool has a query out", async () => {
  await using kit = await kitIn("virtual", 'extensions = [DatabasePool], database.uri = "sqlite::memory:"');
  const query = () => DatabasePool.get(kit.system).executeQuery("select 7 as n");
  kit.send(kit.actorOf(Behaviors.receive(async (_, sender) => sender.tell((await query())[0].n))), "query");
  assert.equal(await elapsed(kit, () => kit.expectMsg(7, { max: 1 })), 0);
});

Deno.test("a time-out points to hold only when an actor is inside an async handler", async () => {
  await using kit = await kitIn("virtual");
  await assert.rejects(kit.expectMsg("never"), (error: Error) => !error.message.includes("hold"));
  const io = Promise.withResolvers<void>();
  kit.actorOf(Behaviors.receive(() => io.promise), "reader").tell("read");
  await assert.rejects(kit.expectMsg("never"), /user\/reader was still inside an async handler.*kit\.clock\.hold/);
  io.resolve();
});

Deno.test("a hold that never ends fails the test", async () => {
  using _ = capturePrinted();
  const kit = await kitIn("virtual", "test.hold-timeout = 10ms");
  kit.clock.hold(new Promise(() => {}));
  await assert.rejects(kit.expectMsg("never"), /still pending after 10ms of real time \(test\.hold-timeout\)/);
  await assert.rejects(kit.close(), /test\.hold-timeout/);
});

Deno.test("a livelock fails the test, whatever it is waiting for", async () => {
  const waits = [
    (kit: TestKit) => kit.expectMsg("never"),
    (kit: TestKit) => kit.expectNoMsg("1s"),
    (kit: TestKit) => kit.clock.advance(1),
    (kit: TestKit) => kit.actorOf(TestActors.blackhole).ask("?"),
  ];
  for (const wait of waits) {
    using printed = capturePrinted();
    const kit = await kitIn("virtual", "test.step-budget = 1000");
    startLivelock(kit);
    await wait(kit).catch(() => {});
    await assert.rejects(kit.close(), (error) => error instanceof SimulationError && /livelock/.test(error.message));
    assert.match(printed.lines.join(), /1000 steps \(test\.step-budget\)/);
  }
});

Deno.test("a periodic timer that runs away while the test awaits something real is stopped and explained", async () => {
  using _ = capturePrinted();
  const kit = await kitIn("virtual", "test.step-budget = 1000");
  kit.system.scheduler.schedule("1m", "1m", () => {});
  await kit.system.whenTerminated;
  await assert.rejects(kit.close(), /timers kept firing for \d+m of simulated time.*kit\.clock\.hold/);
});

for (const time of ["real", "virtual", "manual"] as const) {
  Deno.test(`in ${time} time, closing leaves nothing behind, and a wait outlives the system`, async () => {
    await using kit = await kitIn(time);
    kit.system.scheduler.schedule(1, 1, kit.actorOf(TestActors.blackhole), "tick");
    const asked = assert.rejects(kit.actorOf(TestActors.blackhole).ask("?", { timeout: "1h" }), /terminated/);
    const waiting = assert.rejects(kit.expectMsg("never", { max: 20 }), assert.AssertionError);
    await kit.system.terminate();
    await Promise.all([asked, waiting]);
    await assert.rejects(kit.expectMsg("never", { max: 1 }), /timed out/);
  });
}
