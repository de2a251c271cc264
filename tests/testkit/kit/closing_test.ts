import assert from "node:assert/strict";
import { Behaviors } from "../../../mod.ts";
import { EventFilter, TestActors, type TestKit, TestLatch, useTestKit } from "../../../testkit/mod.ts";
import { closeFails, fails, kitTest, openKit } from "../support.ts";

const HERE = /closing_test\.ts:\d+:\d+/;
const never = () => new Promise<void>(() => {});

const FORGOTTEN: Record<string, (kit: TestKit) => unknown> = {
  expectMsg: (kit) => kit.probe().expectMsg("a"),
  expectNoMsg: (kit) => kit.expectNoMsg(),
  within: (kit) => kit.within("1s", () => kit.expectMsg("a")),
  awaitAssert: (kit) => kit.awaitAssert(() => assert.fail()),
  expectDeadLetter: (kit) => kit.expectDeadLetter(),
  advance: (kit) => kit.clock.advance(1),
  ready: (kit) => new TestLatch(kit.system).ready(),
  intercept: (kit) => new EventFilter(kit.system).intercept(() => {}),
};

for (const [method, call] of Object.entries(FORGOTTEN)) {
  Deno.test(`a pending ${method} fails the close, which names its line`, async () => {
    const kit = await openKit({ time: method === "advance" ? "manual" : "real" });
    call(kit);
    await fails(kit.close(), `A forgotten await: ${method}(`, HERE, "still pending");
    assert(kit.system.isTerminated);
    await kit.close();
  });
}

Deno.test("an expectation that failed unobserved fails the close, and is no unhandled rejection", async () => {
  const kit = await openKit();
  kit.expectMsg("a", { max: 1 });
  await kit.system.scheduler.sleep("1s");
  await fails(kit.close(), "was never awaited, and had failed", "timed out", HERE);
});

Deno.test("a forgotten await fails the close even when the message came in time", async () => {
  const kit = await openKit();
  kit.ref.tell("a");
  kit.expectMsg("a");
  await kit.system.scheduler.sleep("1s");
  await fails(kit.close(), "It was met this time");
});

Deno.test("a forgotten call of a helper that awaits an expectation fails the close", async () => {
  const kit = await openKit();
  (async () => await new TestLatch(kit.system).ready())();
  await kit.system.scheduler.sleep(1);
  await fails(kit.close(), "Await the function");
});

kitTest("an expectation may be awaited long after it was made", async (kit) => {
  const later = kit.expectMsg("a", { max: 1 });
  await kit.system.scheduler.sleep("1s");
  await fails(later, "timed out");
});

Deno.test("the expectations that a failed Promise.all leaves behind do not hide its error", async () => {
  for (const isQueued of [true, false]) {
    const test = async () => {
      await using kit = await openKit();
      if (isQueued) kit.ref.tell("wrong");
      await Promise.all([kit.expectMsg("a", { max: 1 }), kit.probe().expectMsg("b")]);
    };
    await fails(test(), /^expectMsg\("a"\)/);
  }
});

const expectReceipt = async (kit: TestKit) => await kit.probe().expectMsg("receipt");

Deno.test("a failure that the test expected does not hide a forgotten await", async () => {
  const refund = (kit: TestKit) => kit.expectMsg("refund", { max: 1 });
  for (const expected of [refund, (kit: TestKit) => Promise.all([refund(kit), kit.probe().expectMsg("b")])]) {
    await closeFails({}, async (kit) => {
      expectReceipt(kit);
      await fails(expected(kit));
    }, /^A forgotten await: expectMsg\("receipt"\)[^\n]*$/m);
  }
});

Deno.test("nor does it hide a forgotten Promise.all", async () => {
  await closeFails({}, async (kit) => {
    Promise.all([expectReceipt(kit), expectReceipt(kit)]);
    await fails(kit.expectMsg("refund", { max: 1 }));
  }, "A forgotten await");
});

kitTest("a Promise.all that is expected to fail may leave helpers behind", async (kit) => {
  const expectRefund = async () => await kit.within("1s", () => kit.expectMsg("refund", { max: 1 }));
  await fails(Promise.all([expectReceipt(kit), expectRefund(), kit.within("1h", () => expectReceipt(kit))]), "refund");
});

kitTest("an actor that a latch still holds is let go by the close", async (kit) => {
  const gate = new TestLatch(kit.system);
  kit.actorOf(Behaviors.receive(() => gate.ready("1 hour"))).tell("wait");
  await kit.expectNoMsg();
  await kit.close();
  assert.deepEqual(kit.logs, []);
});

Deno.test("a close names the actor that did not stop, and repeats the failure that it may replace", async () => {
  const kit = await openKit();
  kit.send(kit.actorOf(Behaviors.receive(never), "stuck"), "work");
  await fails(kit.expectMsg("done"));
  await fails(kit.close(), "did not stop cleanly", "/user/stuck", /Before the close.*\n.*expectMsg\("done"\)/);
});

kitTest("shutdown need not verify", async (kit) => {
  kit.actorOf(Behaviors.receive(never)).tell("work");
  await kit.expectNoMsg();
  await kit.shutdown({ verify: false });
  assert(kit.system.isTerminated);
});

kitTest("closing with live timers and pending asks leaks nothing", async (kit) => {
  kit.system.scheduler.schedule("1 hour", "1 hour", kit.ref, "tick");
  const ask = kit.actorOf(TestActors.blackhole).ask("anyone?", { timeout: "1 hour" });
  await kit.close();
  await assert.rejects(ask, { name: "SystemTerminatedError" });
}, { time: "real" });

Deno.test("useTestKit opens a kit before each test and closes it after", async () => {
  const hooks: (() => Promise<void>)[] = [];
  const kit = useTestKit({ beforeEach: (h) => hooks.push(h), afterEach: (h) => hooks.push(h) }, { ambient: false });
  const [before, after] = hooks;
  assert.throws(kit, /outside a test/);
  await before();
  const first = kit();
  await after();
  await before();
  assert(first.system.isTerminated && !kit().system.isTerminated);
  kit().expectMsg("forgotten");
  await fails(after(), "A forgotten await", "pass afterAll");
});

Deno.test("given afterAll, useTestKit reports failed closes there, where they replace no test's error", async () => {
  const hooks: (() => Promise<void>)[] = [], add = (hook: () => Promise<void>) => hooks.push(hook);
  const kit = useTestKit({ beforeEach: add, afterEach: add, afterAll: add }, { ambient: false });
  const [before, after, afterAll] = hooks;
  const forget = async () => (await before(), kit().expectMsg("forgotten"), await after());
  await forget();
  await fails(afterAll(), "A forgotten await", HERE);
  await afterAll();
  await forget();
  await forget();
  await assert.rejects(afterAll(), (error: AggregateError) => error.errors.length === 2);
});
