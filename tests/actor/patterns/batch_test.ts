import assert from "node:assert/strict";
import * as fc from "fast-check";
import {
  Actor,
  type ActorRef,
  type BatchProgress,
  type BatchSummary,
  Behaviors,
  Failure,
  processBatch,
  Routers,
  SystemTerminatedError,
} from "@troupe/troupe";
import { TestActors, TestKit } from "@troupe/troupe/testkit";
import { crash } from "../support.ts";
import { CRASHES, hang, logged, range, virtualKit } from "./support.ts";

function counts({ status, taken, succeeded, failed, retries }: BatchSummary<unknown>) {
  return [status, { taken, succeeded, failed, retries }];
}

/** A worker that replies with what `work` gives. */
function worker<T>(work: (item: T) => unknown) {
  return Behaviors.receive<T>(async (item, sender) => sender.tell(await work(item) ?? "done"));
}

Deno.test("arrays, generators, async iterables and pages are read alike", async () => {
  await using kit = await virtualKit();
  const items = range(10), offsets: number[] = [];
  const fetchBatch = (offset: number) => (offsets.push(offset), Promise.resolve(items.slice(offset, offset + 4)));
  for (const source of [items, items.values(), ReadableStream.from(items), fetchBatch]) {
    const replies: unknown[] = [];
    const summary = await processBatch(kit.system, source, worker((n: number) => n * 2), {
      onResult: (result) => replies[result.index] = result.ok && result.reply,
    });
    assert.deepEqual(counts(summary), ["completed", { taken: 10, succeeded: 10, failed: 0, retries: 0 }]);
    assert.deepEqual(replies, items.map((n) => n * 2));
  }
  assert.deepEqual(offsets, [0, 4, 8, 10]);
  assert.equal((await processBatch(kit.system, [], TestActors.echo)).taken, 0);
});

Deno.test("items are taken on demand: maxLoad is reached, never passed, and nothing sleeps", async () => {
  await using kit = await virtualKit();
  const slow = worker(() => kit.system.scheduler.sleep(10));
  const router = kit.actorOf(Routers.pool(slow, { size: 20 }));
  for (const [target, workers, load] of [[slow, 20, 5], [slow, 2, 2], [router, 1, 5]] as const) {
    let inFlight = 0, most = 0;
    const source = range(100).values().map((item) => (most = Math.max(most, ++inFlight), item));
    const summary = await processBatch(kit.system, source, target, { workers, maxLoad: 5, onResult: () => inFlight-- });
    assert.deepEqual([most, summary.elapsed], [load, 100 / load * 10]);
  }
});

const FATES = ["reply", "twice", "failure", "throw", "reject", "hang", "late", "stop", "unhandled"] as const;

class Unreliable extends Actor<{ fates: string[] }> {
  receive(item: { fates: string[] }, sender: ActorRef) {
    const fate = item.fates.shift(), { scheduler } = this.context.system;
    if (fate === "throw") throw new Error(fate);
    if (fate === "reject") return scheduler.sleep(5).then(() => Promise.reject(new Error(fate)));
    if (fate === "hang") return hang();
    if (fate === "late") return scheduler.sleep(150).then(() => sender.tell("done"));
    if (fate === "stop") return this.context.stop();
    if (fate === "unhandled") return this.unhandled(item);
    sender.tell(fate === "failure" ? new Failure(fate) : "done");
    if (fate === "twice") sender.tell("done");
  }
}

Deno.test("every item is accounted for exactly once, whatever its worker does", async () => {
  const plans = fc.array(fc.array(fc.constantFrom(...FATES), { minLength: 3, maxLength: 3 }), { maxLength: 25 });
  const small = (min: number, max: number) => fc.integer({ min, max });
  await fc.assert(
    fc.asyncProperty(plans, small(0, 2), small(1, 4), small(1, 6), small(0, 1), async (...given) => {
      const [plan, retries, workers, maxLoad, retryDelay] = given;
      await using kit = await virtualKit("", CRASHES);
      const results: [boolean, number][][] = plan.map(() => []);
      const summary = await processBatch(kit.system, plan.map((fates) => ({ fates: [...fates] })), Unreliable, {
        ...{ retries, workers, maxLoad, retryDelay, itemTimeout: 100 },
        onResult: ({ index, ok, attempts }) => results[index].push([ok, attempts]),
      });
      const expected = plan.map((fates): [boolean, number] => {
        const good = fates.slice(0, retries + 1).findIndex((fate) => fate === "reply" || fate === "twice");
        return good < 0 ? [false, retries + 1] : [true, good + 1];
      });
      assert.deepEqual(results, expected.map((result) => [result]));
      const succeeded = expected.filter(([ok]) => ok).length;
      assert.deepEqual(counts(summary), ["completed", {
        taken: plan.length,
        succeeded,
        failed: plan.length - succeeded,
        retries: expected.reduce((sum, [, attempts]) => sum + attempts - 1, 0),
      }]);
    }),
    { seed: 3, numRuns: 100 },
  );
});

Deno.test("only a hang waits for the time-out, also behind a router, and each error says why", async () => {
  await using kit = await virtualKit("", CRASHES);
  const run = (target: typeof Unreliable | ActorRef, ...fates: string[]) =>
    processBatch(kit.system, fates.map((fate) => ({ fates: [fate] })), target, { itemTimeout: "1m" });
  const routed = await run(kit.actorOf(Routers.pool(Unreliable)), "throw", "failure", "unhandled");
  assert.equal(routed.elapsed, 0);
  assert.match(routed.errors.map(({ error }) => error).join(), /^Error: throw,failure,.*it was not handled$/);
  const stopped = await run(Unreliable, "stop");
  assert.equal(stopped.elapsed, 0);
  assert.match(`${stopped.errors[0].error}`, /worker-1: it has stopped/);
  const hung = await run(Unreliable, "hang");
  assert.equal(hung.elapsed, 60_000);
  assert.match(`${hung.errors[0].error}`, /no reply in 1m \(itemTimeout\)/);
});

Deno.test("the summary keeps only the first errors, and null is an item that fails", async () => {
  await using kit = await virtualKit("own.max-errors = 2");
  const summary = await processBatch(kit.system, [null, 1, undefined, null], TestActors.echo, { configPath: "own" });
  assert.deepEqual([summary.succeeded, summary.failed, summary.errors.map(({ index }) => index)], [1, 3, [0, 2]]);
});

Deno.test("progress comes at most once an interval, with the rate, and at the end", async () => {
  await using kit = await virtualKit();
  const reports: BatchProgress[] = [];
  await processBatch(kit.system, range(25), worker(() => kit.system.scheduler.sleep(100)), {
    workers: 1,
    progressInterval: "1s",
    onProgress: (progress) => reports.push(progress),
  });
  const seen = reports.map(({ succeeded, total, rate }) => [succeeded, total, rate]);
  assert.deepEqual(seen, [[10, 25, 10], [20, 25, 10], [25, 25, 10]]);
});

Deno.test("a source that throws ends the batch, after the items in flight", async () => {
  await using kit = await virtualKit();
  const slow = worker(() => kit.system.scheduler.sleep(10));
  const summary = await processBatch(kit.system, (offset) => offset ? Promise.reject("gone") : range(6), slow);
  assert.deepEqual(counts(summary), ["failed", { taken: 6, succeeded: 6, failed: 0, retries: 0 }]);
  assert.equal(summary.cause, "gone");
  assert.deepEqual(logged(kit, "ERROR"), ["A batch ends early: gone"]);
  const { cause } = await processBatch(kit.system, () => ({ rows: [] }) as never, slow);
  assert.match(`${cause}`, /offset 0: fetchBatch must return an array/);
});

Deno.test("cancelling finishes the attempts under way, drops the retries and closes the source", async () => {
  await using kit = await virtualKit();
  const controller = new AbortController();
  let isClosed = false;
  function* endless() {
    try {
      for (let item = 0;; item++) yield item;
    } finally {
      isClosed = true;
    }
  }
  kit.system.scheduler.scheduleOnce(15, () => controller.abort("enough"));
  const flaky = worker((item) => item === 0 ? new Failure("no") : kit.system.scheduler.sleep(10));
  const options = { workers: 2, retries: 1, retryDelay: "1h", signal: controller.signal };
  const summary = await processBatch(kit.system, endless(), flaky, options);
  assert.deepEqual(counts(summary), ["cancelled", { taken: 5, succeeded: 4, failed: 1, retries: 0 }]);
  assert.deepEqual([summary.cause, summary.elapsed, isClosed], ["enough", 20, true]);
  assert.equal((await processBatch(kit.system, endless(), flaky, options)).taken, 0);
});

Deno.test("cancelling does not wait for a silent source, and its late item is a dead letter", async () => {
  await using kit = await virtualKit();
  const controller = new AbortController();
  async function* slow() {
    await kit.system.scheduler.sleep("2s");
    yield "late";
  }
  kit.system.scheduler.scheduleOnce("1s", () => controller.abort());
  const summary = await processBatch(kit.system, slow(), TestActors.echo, { signal: controller.signal });
  assert.deepEqual([summary.status, summary.taken, summary.elapsed], ["cancelled", 0, 1000]);
  await kit.expectDeadLetter("late");
});

Deno.test("a source that cancels its own batch while it is being read is not waited for", async () => {
  await using kit = await virtualKit();
  const controller = new AbortController();
  const source = () => (controller.abort(), hang());
  assert.equal((await processBatch(kit.system, source, TestActors.echo, { signal: controller.signal })).taken, 0);
});

Deno.test("a worker that cannot start, a ref that stops and a callback that throws each end the batch", async () => {
  await using kit = await virtualKit("", CRASHES);
  const broken = Behaviors.setup<number>(crash(new Error("no licence")));
  const quitter = kit.actorOf(Behaviors.receive<number>(() => Behaviors.stopped));
  for (
    const [target, onResult, why] of [
      [broken, undefined, /no licence/],
      [quitter, undefined, /it has stopped/],
      [worker<number>(() => {}), () => Promise.reject(new Error("disk full")), /disk full/],
    ] as const
  ) {
    const summary = await processBatch(kit.system, range(1000), target, { maxLoad: 4, retries: 3, onResult });
    assert.deepEqual([summary.status, summary.taken, summary.succeeded + summary.failed], ["failed", 4, 4]);
    assert.match(`${summary.cause}`, why);
  }
});

Deno.test("termination ends a batch with its items accounted for", async () => {
  await using kit = await virtualKit();
  const running = processBatch(kit.system, range(1000), worker(() => kit.system.scheduler.sleep(10)));
  await kit.system.scheduler.sleep(25);
  await kit.system.terminate();
  const { status, cause, taken, succeeded, failed } = await running;
  assert.deepEqual([status, succeeded, taken], ["failed", 12, succeeded + failed]);
  assert.ok(cause instanceof SystemTerminatedError && taken <= 16);
});

Deno.test("a batch's workers have stopped by the time of its summary", async () => {
  await using kit = await virtualKit();
  let stopped = 0;
  const postStop = () => kit.system.scheduler.sleep(5).then(() => stopped++);
  await processBatch(kit.system, range(9), Behaviors.receive((_, sender) => sender.tell(1), { postStop }));
  assert.equal(stopped, 4);
});

Deno.test("on the real clock, an endless batch that never waits can still be cancelled by a timer", async () => {
  await using kit = await TestKit.create({ ambient: false });
  for (const item of [1, null]) { // null fails without reaching a worker
    const controller = new AbortController();
    kit.system.scheduler.scheduleOnce(5, () => controller.abort());
    const summary = await processBatch(kit.system, () => [item], TestActors.echo, { signal: controller.signal });
    assert.equal(summary.status, "cancelled");
  }
});

Deno.test("bad arguments are refused before anything is read", async () => {
  await using kit = await virtualKit();
  const unread = () => assert.fail("was read");
  await assert.rejects(processBatch(kit.system, unread, TestActors.echo, { maxLoad: 0 }), /maxLoad 0/);
  await assert.rejects(processBatch(kit.system, unread, undefined as never), /Cannot create an actor from undefined/);
  await assert.rejects(processBatch(kit.system, Promise.resolve([]) as never, TestActors.echo), /from this promise/);
  // @ts-expect-error: the worker takes numbers
  await processBatch(kit.system, ["text"], worker((n: number) => n));
});

Deno.test("a batch ends although a child of its worker hangs, in a handler or in postStop", async () => {
  await using kit = await virtualKit();
  const inHandler = Routers.pool(worker((n: number) => n === 1 ? hang() : n));
  const summary = await processBatch(kit.system, range(3), inHandler);
  assert.deepEqual(counts(summary), ["completed", { taken: 3, succeeded: 2, failed: 1, retries: 0 }]);
  const inPostStops = Behaviors.setup((context) => {
    context.actorOf(Behaviors.receive(() => {}, { postStop: hang }));
    return Behaviors.receive((item, sender) => sender.tell(item), { postStop: hang });
  });
  assert.equal((await processBatch(kit.system, range(3), inPostStops)).succeeded, 3);
});

Deno.test("a worker that stops some time after its reply costs the next item nothing", async () => {
  await using kit = await virtualKit();
  const once = Behaviors.receive(async (item, sender) => {
    sender.tell(item);
    await kit.system.scheduler.sleep(5);
    return Behaviors.stopped;
  });
  const summary = await processBatch(kit.system, range(6), once, { workers: 1 });
  assert.deepEqual(counts(summary), ["completed", { taken: 6, succeeded: 6, failed: 0, retries: 0 }]);
  assert.equal((await processBatch(kit.system, range(6), Behaviors.setup(() => Behaviors.stopped))).failed, 6);
});

Deno.test("cancelling drops the retries that wait for a worker", async () => {
  await using kit = await virtualKit();
  const controller = new AbortController(), tried: number[] = [];
  const failing = worker(async (n: number) => {
    tried.push(n);
    if (n === 3) await kit.system.scheduler.sleep("1s").then(() => controller.abort());
    return new Failure(n);
  });
  const summary = await processBatch(kit.system, range(9), failing, {
    workers: 1,
    retries: 1,
    signal: controller.signal,
  });
  assert.deepEqual(counts(summary), ["cancelled", { taken: 4, succeeded: 0, failed: 4, retries: 0 }]);
  assert.deepEqual(tried, range(4));
});
