import assert from "node:assert/strict";
import { retry, type RetryOptions, SystemTerminatedError } from "@troupe/troupe";
import type { TestKit } from "@troupe/troupe/testkit";
import { hang, virtualKit } from "./support.ts";

/** The waits between the attempts at a call that always fails. */
async function waitsOf(kit: TestKit, options: RetryOptions): Promise<number[]> {
  const times: number[] = [];
  await retry(kit.system, () => Promise.reject(times.push(kit.now())), options).catch(() => {});
  return times.slice(1).map((time, index) => time - times[index]);
}

Deno.test("retry gives the first success, or the last error", async () => {
  await using kit = await virtualKit();
  const flaky = ({ attempt }: { attempt: number }) => {
    if (attempt < 4) throw new Error(`attempt ${attempt}`);
    return attempt;
  };
  assert.equal(await retry(kit.system, flaky, { attempts: Infinity }), 4);
  await assert.rejects(retry(kit.system, flaky), /^Error: attempt 3$/);
  await assert.rejects(retry(kit.system, flaky, { attempts: 1 }), /attempt 1/);
  await assert.rejects(
    retry(kit.system, flaky, { retryIf: (_, attempt) => Promise.resolve(attempt < 2) }),
    /attempt 2/,
  );
});

Deno.test("the wait doubles from min to max, and jitter keeps it between them", async () => {
  await using kit = await virtualKit();
  const backoff = { min: "100ms", max: "1s" };
  assert.deepEqual(await waitsOf(kit, { attempts: 7, backoff: { ...backoff, randomFactor: 0 } }), [
    100,
    200,
    400,
    800,
    1000,
    1000,
  ]);
  const waits = await waitsOf(kit, { attempts: 30, backoff });
  assert.ok(waits[0] >= 100 && waits[0] <= 150 && waits[1] >= 200 && waits[1] <= 300, `${waits}`);
  assert.ok(waits.every((wait) => wait <= 1000) && new Set(waits.slice(5)).size > 10, `${waits}`);
  assert.deepEqual(await waitsOf(kit, { backoff: { max: 0 } }), [0, 0]);
});

Deno.test("a signal ends retry at once: before, during and between attempts", async () => {
  await using kit = await virtualKit();
  const reason = new Error("cancelled");
  await assert.rejects(retry(kit.system, () => assert.fail(), { signal: AbortSignal.abort(reason) }), reason);
  for (const body of [hang, () => Promise.reject(new Error("down"))]) {
    const controller = new AbortController(), start = kit.now();
    kit.system.scheduler.scheduleOnce(50, () => controller.abort(reason));
    await assert.rejects(retry(kit.system, body, { signal: controller.signal }), reason);
    assert.equal(kit.now() - start, 50);
  }
});

Deno.test("termination ends retry, with the last error as the cause", async () => {
  await using kit = await virtualKit();
  const cause = new Error("down");
  const ended = assert.rejects(
    retry(kit.system, () => Promise.reject(cause), { backoff: { min: "1 hour" } }),
    { name: SystemTerminatedError.name, cause },
  );
  await kit.clock.advance(1);
  await kit.system.terminate();
  await ended;
});

Deno.test("retry refuses bad arguments before the first attempt", async () => {
  await using kit = await virtualKit();
  const refused = (options: RetryOptions, why: RegExp) => assert.rejects(retry(kit.system, () => 1, options), why);
  await refused({ attempts: 0 }, /attempts 0/);
  await refused({ backoff: { min: "2s", max: "1s" } }, /from 2s to 1s/);
  await refused({ backoff: { randomFactor: NaN } }, /randomFactor NaN/);
  await assert.rejects(retry(kit.system, Promise.resolve() as never), /pass a function/);
});
