import assert from "node:assert/strict";
import { type JobRun, recurringJob, type RecurringJobOptions, SystemTerminatedError } from "@troupe/troupe";
import { TestKit } from "@troupe/troupe/testkit";
import { CRASHES, logged, virtualKit } from "./support.ts";

const DAY = 86_400_000;

/** Starts a job that tells the kit when each run began, counted from now. */
function start(kit: TestKit, options: RecurringJobOptions, body?: (run: JobRun) => unknown) {
  const origin = kit.clock.now();
  return kit.actorOf(recurringJob((run) => {
    kit.ref.tell(kit.clock.now() - origin);
    return body?.(run);
  }, options));
}

const SCHEDULES: [string, (now: number) => RecurringJobOptions, number[]][] = [
  ["an interval", () => ({ interval: "1s" }), [1000, 2000, 3000]],
  ["a first delay", () => ({ initialDelay: 0, interval: "1s" }), [0, 1000, 2000]],
  ["a date", (now) => ({ at: new Date(now + 500), interval: "1s" }), [500, 1500, 2500]],
  ["a date that is past", (now) => ({ at: new Date(now - 2300), interval: "1s" }), [700, 1700, 2700]],
  ["delays past 2^31 ms", () => ({ initialDelay: "40 days", interval: "30 days" }), [40 * DAY, 70 * DAY, 100 * DAY]],
];
for (const [name, options, times] of SCHEDULES) {
  Deno.test(`a job follows ${name}`, async () => {
    await using kit = await virtualKit();
    start(kit, options(kit.clock.now()));
    assert.deepEqual(await kit.receiveN(3, { max: "100 days" }), times);
  });
}

Deno.test("a job without an interval runs once, at once if it is late, and stops", async () => {
  await using kit = await virtualKit();
  for (const [offset, time] of [[900, 900], [-900, 0]]) {
    const job = start(kit, { at: new Date(kit.clock.now() + offset) });
    kit.watch(job);
    await kit.expectMsg(time);
    await kit.expectTerminated(job);
  }
});

Deno.test("on the real clock, a delay past 2^31 ms does not fire at once", async () => {
  await using kit = await TestKit.create({ ambient: false });
  start(kit, { interval: 2 ** 31 + 1 });
  await kit.expectNoMsg("30ms");
});

Deno.test("steps that fall due during a run are skipped", async () => {
  await using kit = await virtualKit();
  start(kit, { interval: "1s" }, ({ number }) => number === 1 && kit.system.scheduler.sleep(2500));
  assert.deepEqual(await kit.receiveN(3, { max: "1m" }), [1000, 4000, 5000]);
});

Deno.test("a run that throws or rejects is reported, and the next still comes", async () => {
  await using kit = await virtualKit("", CRASHES);
  const errors: unknown[] = [];
  const onError = (error: unknown) => {
    if (errors.push(error) === 2) throw new Error("pager down");
  };
  start(kit, { interval: "1s", onError }, ({ number }) => {
    if (number === 1) throw "thrown";
    return number === 2 && Promise.reject("rejected");
  });
  assert.deepEqual(await kit.receiveN(3, { max: "3s" }), [1000, 2000, 3000]);
  assert.deepEqual(errors, ["thrown", "rejected"]);
  assert.deepEqual(logged(kit, "ERROR"), [
    "Run 1 failed: thrown",
    "Run 2 failed: rejected",
    "onError failed: pager down",
  ]);
});

Deno.test("stopping a job aborts its run, waits for it, and cancels the rest", async () => {
  await using kit = await virtualKit();
  const job = start(kit, { interval: "1s" }, async ({ signal }) => {
    await new Promise((resolve) => signal.addEventListener("abort", resolve));
    await kit.system.scheduler.sleep("1s");
    kit.ref.tell("cleaned up");
    signal.throwIfAborted();
  });
  kit.watch(job);
  await kit.expectMsg(1000);
  kit.system.stop(job);
  await kit.expectMsg("cleaned up");
  await kit.expectTerminated(job);
  await kit.expectNoMsg("1 day");
  assert.deepEqual(logged(kit, "ERROR"), []);
});

Deno.test("a bad schedule is refused at the call", () => {
  const refused = (options: RecurringJobOptions, why: RegExp) =>
    assert.throws(() => recurringJob(() => {}, options), why);
  refused({}, /without an interval/);
  refused({ interval: 0 }, /longer than 0/);
  refused({ interval: "daily" }, /"daily" as interval/);
  refused({ at: new Date("soon") }, /valid Date/);
  refused({ at: new Date(), initialDelay: 1 }, /both at and initialDelay/);
});

Deno.test("a run that fails because another system has terminated is reported", async () => {
  await using kit = await virtualKit();
  const error = new SystemTerminatedError("the other one");
  start(kit, { initialDelay: "1s", onError: (cause) => kit.ref.tell(cause) }, () => Promise.reject(error));
  assert.deepEqual(await kit.receiveN(2), [1000, error]);
});
