import assert from "node:assert/strict";
import { CircuitBreaker, defineExtension, processBatch, recurringJob, retry, Routers } from "@troupe/troupe";
import { TestKit } from "@troupe/troupe/testkit";
import { echo } from "../support.ts";

const wrong = (): never => assert.fail("planted");
const ignore = () => {};

/** Every place where the toolkit catches an error of users' code outside a handler. */
const PLACES: Record<string, (kit: TestKit) => unknown> = {
  "a scheduled task": ({ system }) => system.scheduler.scheduleOnce(1, wrong),
  "an async scheduled task": ({ system }) => system.scheduler.scheduleOnce(1, () => Promise.resolve().then(wrong)),
  "a subscriber": ({ system: { eventStream } }) => (eventStream.subscribe(wrong, String), eventStream.publish("x")),
  "a breaker's listener": ({ system }) =>
    new CircuitBreaker(system, { maxFailures: 1 }).onOpen(wrong).withCircuitBreaker(() => Promise.reject(1)).catch(
      ignore,
    ),
  "isFailedResult": ({ system }) => new CircuitBreaker(system, { isFailedResult: wrong }).withCircuitBreaker(ignore),
  "hashKey": (kit) => kit.actorOf(Routers.pool(echo, { hashKey: wrong })).tell(1),
  "a job's run": (kit) => kit.actorOf(recurringJob(wrong, { initialDelay: 1 })),
  "a job's onError": (kit) => kit.actorOf(recurringJob(() => Promise.reject(1), { initialDelay: 1, onError: wrong })),
  "a batch's onResult": ({ system }) => processBatch(system, [1], echo, { onResult: wrong }),
  "an attempt that is retried": ({ system }) => retry(system, ({ attempt }) => attempt > 1 || wrong()),
  "an extension's start": ({ system }) => defineExtension("Wrong", () => ({ start: wrong })).get(system),
  "a termination task": ({ system }) => system.beforeTermination("wrong", wrong),
  "an observer": ({ system: { monitoring } }) => {
    monitoring.observe({ aroundOperation: wrong });
    monitoring.trace({ name: "work" }, ignore);
  },
};

for (const [place, plant] of Object.entries(PLACES)) {
  Deno.test(`a failed assertion in ${place} fails the test, even with the log off`, async () => {
    const kit = await TestKit.create({ ambient: false, time: "virtual", config: "loglevel = OFF" });
    await plant(kit);
    await kit.clock.advance(10);
    await assert.rejects(kit.shutdown(), /planted/);
  });
}

Deno.test("a failed assertion in a kit's logSink fails the test", async () => {
  const { error } = console;
  console.error = ignore;
  try {
    const kit = await TestKit.create({ ambient: false, logSink: wrong });
    kit.system.log.info("hello");
    await assert.rejects(kit.shutdown(), /planted/);
  } finally {
    console.error = error;
  }
});
