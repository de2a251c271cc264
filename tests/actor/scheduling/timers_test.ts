import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import { Behaviors, gracefulStop, Kill, LogEvent, PoisonPill, ReceiveTimeout } from "@troupe/troupe";
import { TestKit } from "@troupe/troupe/testkit";
import { coreOf } from "../../../actor/actor_system.ts";
import { scheduleRepeating } from "../../../actor/scheduling/repeating.ts";
import { crash, inside, openKit, openSystem, Puppet, reportingTo } from "../support.ts";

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
  await using kit = await openKit("", { failOnCrash: false });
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
  await using kit = await openKit("", { failOnCrash: false });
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

Deno.test("a timer that carries PoisonPill or Kill stops its actor, unless it was cancelled", async () => {
  await using kit = await openKit("", { failOnCrash: false });
  for (const message of [PoisonPill, Kill]) {
    for (const start of ["startSingleTimer", "startPeriodicTimer", "startTimerWithFixedDelay"] as const) {
      const ref = kit.actorOf(reportingTo(kit.ref)), startedAt = kit.now();
      await inside(ref, async ({ context: { timers, system } }) => {
        timers[start]("cancelled", message, 1);
        timers[start]("kept", message, 100);
        await system.scheduler.sleep(10);
        timers.cancel("cancelled");
      });
      await kit.expectTerminated(ref);
      assert.equal(kit.now() - startedAt, 100);
    }
  }
  await kit.expectNoMsg();
});

Deno.test("a fixed delay counts from the end of the handler or the task", async () => {
  await using kit = await openKit();
  const { scheduler } = kit.system;
  let start = kit.now();
  const work = () => (kit.ref.tell(kit.now() - start), scheduler.sleep(30));
  const ref = kit.actorOf(
    class extends Puppet {
      override other = work;
    },
  );
  await inside(ref, ({ context }) => context.timers.startTimerWithFixedDelay("t", "tick", 100, { initialDelay: 5 }));
  assert.deepEqual(await kit.receiveN(3), [5, 135, 265]);
  await inside(ref, ({ context }) => context.timers.cancel("t"));
  start = kit.now();
  const task = scheduler.scheduleWithFixedDelay(5, 100, work);
  assert.deepEqual(await kit.receiveN(3), [5, 135, 265]);
  assert.deepEqual([task.cancel(), task.cancel()], [true, false]);
  await kit.expectNoMsg("1 hour");
});

Deno.test("a sleep ends with its signal's reason", async () => {
  await using kit = await openKit();
  const { scheduler } = kit.system, controller = new AbortController(), reason = new Error("enough"), start = kit.now();
  scheduler.scheduleOnce(50, () => controller.abort(reason));
  for (const _ of [1, 2]) await assert.rejects(scheduler.sleep("1 hour", { signal: controller.signal }), reason);
  assert.equal(kit.now() - start, 50);
});

Deno.test("virtual time waits for held work, and real time passes it through", async () => {
  for (const time of ["virtual", "real"] as const) {
    await using kit = await TestKit.create({ ambient: false, time });
    const { scheduler } = kit.system, start = kit.now();
    const reader = kit.actorOf(Behaviors.receive(async (_, sender) => {
      sender.tell((await scheduler.hold(Deno.stat(new URL(import.meta.url)))).isFile);
    }));
    assert.equal(await reader.ask("read"), true);
    if (time === "virtual") assert.equal(kit.now(), start);
    await assert.rejects(scheduler.hold(Promise.reject(new Error("lost"))), /lost/);
    assert.throws(() => scheduler.hold(fetch as never), /this function: pass a promise/);
  }
});

Deno.test("a sleep that has ended leaves no listener on its signal", async () => {
  await using kit = await openKit();
  const { signal } = new AbortController();
  const sleep = kit.system.scheduler.sleep(1, { signal });
  assert.equal(getEventListeners(signal, "abort").length, 1);
  await sleep;
  assert.equal(getEventListeners(signal, "abort").length, 0);
});

Deno.test("a sleep that is due resumes only when the clock's continuation lets it", async () => {
  await using system = await openSystem();
  const due = Promise.withResolvers<() => void>();
  coreOf(system).clock.continuation = () => due.resolve;
  const sleep = system.scheduler.sleep(1).then(() => "resumed");
  const settle = await Promise.race([due.promise, sleep]);
  assert.ok(typeof settle === "function");
  settle();
  assert.equal(await sleep, "resumed");
});

Deno.test("a stopped actor starts no timer", async () => {
  await using kit = await openKit();
  const ref = kit.actorOf(Puppet), timers = await inside(ref, ({ context }) => context.timers);
  await gracefulStop(ref);
  timers.startPeriodicTimer("t", "tick", 1);
  assert.equal(timers.isTimerActive("t"), false);
});

Deno.test("ticks that were missed during a stall are dropped", () => {
  let now = 0, fire = () => {};
  const delays: number[] = [];
  const schedule = (delay: number, task: () => void) => (delays.push(delay), fire = task, { cancel: () => true });
  scheduleRepeating({ now: () => now, schedule } as never, 10, 10, () => {});
  for (now of [13, 75]) fire();
  assert.deepEqual(delays, [10, 7, 10]);
});
