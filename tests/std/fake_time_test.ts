import { assert, assertEquals, assertRejects } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { TestActors } from "../../testkit/mod.ts";
import { openKit } from "../testkit/support.ts";

Deno.test("under FakeTime messages flow, ticking fires the scheduler, and shutdown completes", async () => {
  using time = new FakeTime();
  const kit = await openKit({ time: "real" });
  const echo = kit.actorOf(TestActors.echo);
  for (let n = 0; n < 2000; n++) kit.send(echo, n);
  assertEquals((await kit.receiveN(2000)).at(-1), 1999);
  kit.system.scheduler.scheduleOnce("1 hour", kit.ref, "tick");
  kit.system.scheduler.scheduleOnce("1 day", kit.ref, "never");
  await time.tickAsync(3_599_999);
  assert(!kit.msgAvailable);
  await time.tickAsync(1);
  await kit.expectMsg("tick");
  await kit.close();
  assert(kit.system.isTerminated);
});

Deno.test("under FakeTime a limit runs out when the test ticks past it", async () => {
  using time = new FakeTime();
  await using kit = await openKit({ time: "real" });
  const failure = assertRejects(() => kit.expectMsg("a", { max: "1 hour" }), Error, "timed out");
  await time.tickAsync(3_600_000);
  await failure;
});

Deno.test("FakeTime can be installed and removed while a kit runs", async () => {
  await using kit = await openKit({ time: "real" });
  {
    using time = new FakeTime();
    kit.system.scheduler.scheduleOnce("1 hour", kit.ref, "tick");
    await time.tickAsync(3_600_000);
    await kit.expectMsg("tick");
  }
  await kit.expectNoMsg("1ms");
});

Deno.test("virtual time does not depend on FakeTime", async () => {
  using _time = new FakeTime();
  await using kit = await openKit();
  await kit.expectNoMsg("1 hour");
  await assertRejects(() => kit.expectMsg("a"), Error, "timed out");
});
