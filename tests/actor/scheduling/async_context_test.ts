import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { Behaviors, CircuitBreaker, processBatch, recurringJob, Routers } from "@troupe/troupe";
import { TestKit } from "@troupe/troupe/testkit";
import { inside, Puppet } from "../support.ts";

const store = new AsyncLocalStorage<string>();
const current = () => store.getStore() ?? "none";
const open = (time: "real" | "virtual", propagates: boolean) =>
  TestKit.create({ ambient: false, time, config: `test.strict = on, actor.propagate-context = ${propagates}` });

class Event {}

/** Each starts something for one caller, whose code later calls `report`. */
type Start = (kit: TestKit, report: () => void, delay: number) => unknown;
const reporter = (kit: TestKit, report: () => void) => kit.actorOf(Behaviors.receive(report));
const timersOf = async (kit: TestKit, report: () => void) =>
  await inside(
    kit.actorOf(
      class extends Puppet {
        override other = report;
      },
    ),
    ({ context }) => context.timers,
  );

const CALLBACKS: Record<string, Start> = {
  "a task": (kit, report, delay) => kit.system.scheduler.scheduleOnce(delay, report),
  "a repeating task": (kit, report, delay) => kit.system.scheduler.schedule(delay, "1h", report),
  "a task with a fixed delay": (kit, report, delay) => kit.system.scheduler.scheduleWithFixedDelay(delay, "1h", report),
  "a receiver's tell": (kit, report, delay) => kit.system.scheduler.scheduleOnce(delay, { tell: report }, 1),
  "the code after a sleep": (kit, report, delay) => void kit.system.scheduler.sleep(delay).then(report),
  "a batch's onResult": (kit, report) =>
    processBatch(kit.system, [1], Behaviors.receive((_, to) => to.tell(1)), { onResult: report }),
  "a breaker's abort listener": (kit, report, callTimeout) =>
    void new CircuitBreaker(kit.system, { callTimeout })
      .withCircuitBreaker((signal) => new Promise(() => signal.onabort = report)).catch(() => {}),
  "a breaker's listener": (kit, report) => {
    const breaker = new CircuitBreaker(kit.system, { maxFailures: 1 }).onOpen(report);
    return store.run("other", () => breaker.withCircuitBreaker(() => Promise.reject(1)).catch(() => {}));
  },
};

const HANDLERS: Record<string, Start> = {
  "a scheduled message": (kit, report, delay) => kit.system.scheduler.scheduleOnce(delay, reporter(kit, report), 1),
  "a repeating message": (kit, report, delay) => kit.system.scheduler.schedule(delay, "1h", reporter(kit, report), 1),
  "a single timer": async (kit, report, delay) => (await timersOf(kit, report)).startSingleTimer(1, 1, delay),
  "a periodic timer": async (kit, report, initialDelay) =>
    (await timersOf(kit, report)).startPeriodicTimer(1, 1, "1h", { initialDelay }),
  "a timer with a fixed delay": async (kit, report, initialDelay) =>
    (await timersOf(kit, report)).startTimerWithFixedDelay(1, 1, "1h", { initialDelay }),
  "a routed message": (kit, report) => kit.actorOf(Routers.pool(Behaviors.receive(report))).tell(1),
};

/** Three callers each start one. Gives what each one's code saw, by caller. */
async function contextsSeen(kit: TestKit, start: Start): Promise<string[]> {
  for (const [index, caller] of ["a", "b", "c"].entries()) {
    await store.run(caller, () => start(kit, () => kit.ref.tell(`${caller}:${current()}`), 2 + 3 * index));
  }
  return (await kit.receiveN(3) as string[]).sort();
}

const OWN = ["a:a", "b:b", "c:c"], NONE = ["a:none", "b:none", "c:none"];

for (const time of ["real", "virtual"] as const) {
  for (const [name, start] of Object.entries(CALLBACKS)) {
    Deno.test(`${name} runs in its own caller's async context, in ${time} time`, async () => {
      await using kit = await open(time, false);
      assert.deepEqual(await contextsSeen(kit, start), OWN);
    });
  }
  for (const [name, start] of Object.entries(HANDLERS)) {
    Deno.test(`${name} carries its sender's context only with propagate-context, in ${time} time`, async () => {
      for (const propagates of [false, true]) {
        await using kit = await open(time, propagates);
        assert.deepEqual(await contextsSeen(kit, start), propagates ? OWN : NONE);
      }
    });
  }
}

Deno.test("a recurring job never runs in another caller's context", async () => {
  await using kit = await open("real", true);
  const start: Start = (kit, report, initialDelay) => kit.actorOf(recurringJob(report, { initialDelay }));
  assert.deepEqual(await contextsSeen(kit, start), NONE);
});

Deno.test("a subscriber runs in its own context, or in the publisher's with propagate-context", async () => {
  for (const [propagates, expected] of [[false, "subscriber"], [true, "publisher"]] as const) {
    await using kit = await open("virtual", propagates);
    store.run("subscriber", () => kit.system.eventStream.subscribe(() => kit.ref.tell(current()), Event));
    store.run("publisher", () => kit.system.eventStream.publish(new Event()));
    await kit.expectMsg(expected);
  }
});
