import assert from "node:assert/strict";
import { LogEvent, ReceiveTimeout } from "@troupe/troupe";
import { crash, inside, openKit, reportingTo } from "../support.ts";

Deno.test("the scheduler sends once or repeatedly, until cancelled", async () => {
  await using kit = await openKit();
  const { scheduler } = kit.system;
  const start = scheduler.now();
  const once = scheduler.scheduleOnce("400ms", kit.ref, "once");
  const ticks = scheduler.schedule("100ms", "250ms", kit.ref, "tick");
  assert.equal(scheduler.scheduleOnce("1ms", kit.ref, "never").cancel(), true);
  for (const [message, at] of [["tick", 100], ["tick", 350], ["once", 400], ["tick", 600]]) {
    await kit.expectMsg(message);
    assert.equal(scheduler.now() - start, at);
  }
  assert.deepEqual([once.cancel(), ticks.cancel(), ticks.cancel()], [false, true, false]);
  await kit.expectNoMsg("1 hour");
  assert.throws(() => scheduler.schedule(0, 0, kit.ref, "x"), /interval of 0/);
});

Deno.test("a scheduled task that throws or rejects is logged, and goes on repeating", async () => {
  await using kit = await openKit();
  kit.system.eventStream.subscribe((event) => kit.ref.tell(event.error), LogEvent);
  let runs = 0;
  const task = kit.system.scheduler.schedule(1, 1, () => ++runs === 1 ? crash("thrown")() : Promise.reject("rejected"));
  assert.deepEqual(await kit.receiveN(2), ["thrown", "rejected"]);
  task.cancel();
});

Deno.test("a timer that is cancelled or replaced delivers nothing, even when already queued", async () => {
  await using kit = await openKit();
  const ref = kit.system.actorOf(reportingTo(kit.ref));
  await inside(ref, async ({ context: { timers, system } }) => {
    timers.startSingleTimer("a", "cancelled", 1);
    timers.startSingleTimer("b", "replaced", 1);
    await system.scheduler.sleep(10);
    timers.cancel("a");
    timers.startSingleTimer("b", "replacement", 1);
    assert.deepEqual([timers.isTimerActive("a"), timers.isTimerActive("b")], [false, true]);
  });
  await kit.expectMsg("replacement");
  await kit.expectNoMsg();
  assert.equal(await inside(ref, ({ context }) => context.timers.isTimerActive("b")), false);
});

Deno.test("a periodic timer does not pile up behind a slow handler, and ends at a restart", async () => {
  await using kit = await openKit();
  const ref = kit.system.actorOf(reportingTo(kit.ref));
  await inside(ref, async ({ context }) => {
    context.timers.startPeriodicTimer("t", "tick", "10ms");
    await context.system.scheduler.sleep("105ms");
  });
  await kit.expectMsg("tick");
  await kit.expectNoMsg("4ms");
  await kit.expectMsg("tick");
  ref.tell(crash());
  await kit.expectNoMsg("1 hour");
});

Deno.test("a receive timeout counts from the end of the last message, repeats, and can be turned off", async () => {
  await using kit = await openKit();
  const { scheduler } = kit.system;
  const ref = kit.system.actorOf(reportingTo(kit.ref));
  await inside(ref, ({ context }) => context.setReceiveTimeout("100ms"));
  await kit.expectNoMsg("90ms");
  await inside(ref, () => scheduler.sleep("500ms"));
  const start = scheduler.now();
  for (const at of [100, 200]) {
    await kit.expectMsg(new ReceiveTimeout(100));
    assert.equal(scheduler.now() - start, at);
  }
  await inside(ref, ({ context }) => context.setReceiveTimeout(undefined));
  await kit.expectNoMsg("1 hour");
});
