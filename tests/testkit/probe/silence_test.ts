import assert from "node:assert/strict";
import { EventFilter } from "../../../testkit/mod.ts";
import { fails, kitTest, openKit } from "../support.ts";

kitTest("expectNoMsg fails on a probe that has stopped, or that stops while it listens", async (kit) => {
  const [stopped, stopping] = [kit.probe(), kit.probe()];
  stopped.stop();
  await fails(stopped.expectNoMsg(), "the probe has stopped");
  kit.system.scheduler.scheduleOnce("1ms", () => stopping.stopTestActor());
  await fails(stopping.expectNoMsg(), "the probe has stopped");
});

kitTest("a check of silence fails once the system has terminated", async (kit) => {
  await kit.system.terminate();
  await fails(kit.expectNoMsg(), "the system has terminated");
  await fails(new EventFilter(kit.system, { occurrences: 0 }).intercept(() => {}), "the system has terminated");
});

kitTest("a filter for no events fails if its source logs to another system", async (kit) => {
  await using other = await openKit();
  const none = (source: typeof kit.ref) => new EventFilter(kit.system, { source, occurrences: 0 }).intercept(() => {});
  await fails(none(other.ref), "is not an actor of this system");
  await none(kit.ref);
});

for (const time of ["virtual", "real"] as const) {
  kitTest(`receiveOne may wait out a within block in ${time} time, but not outlast it`, async (kit) => {
    assert.equal(await kit.within("20ms", () => kit.receiveOne()), undefined);
    await fails(kit.within("5ms", () => kit.receiveOne("20ms")), "over its max");
  }, { time });
}

kitTest("a check of silence still listens when its within block has no time left", async (kit) => {
  const { scheduler, log } = kit.system;
  const afterAWindow = (check: () => Promise<unknown>) => kit.within("1s", () => kit.expectNoMsg().then(check));
  await fails(afterAWindow(() => (scheduler.scheduleOnce(50, kit.ref, "late"), kit.expectNoMsg())), 'received "late"');
  const none = new EventFilter(kit.system, { occurrences: 0 });
  await fails(afterAWindow(() => none.intercept(() => scheduler.scheduleOnce(50, () => log.info("late")))), "was 1");
});
