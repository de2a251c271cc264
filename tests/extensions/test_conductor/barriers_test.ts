import assert from "node:assert/strict";
import { BarrierCoordinator } from "../../../extensions/test_conductor/barriers.ts";

/** A coordinator on a clock that the test moves. */
function setUp(roles = ["a", "b", "c"]) {
  const timers = new Set<{ at: number; task: () => void }>();
  let now = 0;
  const barriers = new BarrierCoordinator({
    now: () => now,
    schedule(delay, task) {
      const timer = { at: now + delay, task };
      timers.add(timer);
      return { cancel: () => timers.delete(timer) };
    },
    hold: (work) => work,
    close() {},
  });
  roles.forEach((role) => barriers.add(role));
  const advance = (by: number) => {
    now += by;
    for (const timer of timers) if (timer.at <= now && timers.delete(timer)) timer.task();
  };
  return { barriers, advance, timers };
}

async function isPending(promise: Promise<unknown>) {
  const pending = {};
  return await Promise.race([promise, pending]) === pending;
}

Deno.test("a barrier opens when the last node arrives, leaves no timer and can be used again", async () => {
  const { barriers, timers } = setUp();
  for (let round = 0; round < 2; round++) {
    const early = [barriers.enter("a", "x", 100), barriers.enter("b", "x", 100)];
    assert.ok(await isPending(early[0]));
    await Promise.all([...early, barriers.enter("c", "x", 100)]);
    assert.equal(timers.size, 0);
  }
});

Deno.test("the shortest deadline wins, and the time-out names who arrived and who did not", async () => {
  const { barriers, advance } = setUp();
  const patient = barriers.enter("a", "x", 10_000);
  advance(50);
  const hasty = barriers.enter("b", "x", 100);
  advance(99);
  assert.ok(await isPending(patient));
  advance(1);
  const error = {
    name: "BarrierError",
    message: /barrier "x"(: it)? timed out after 100ms; arrived: a, b; missing: c$/,
  };
  await assert.rejects(patient, error);
  await assert.rejects(hasty, error);
  await assert.rejects(barriers.enter("c", "x", 100), error);
});

const BREAKS: Record<string, [(barriers: BarrierCoordinator) => unknown, RegExp]> = {
  "a wrong name": [(it) => it.enter("b", "y", 100).catch(() => {}), /b entered "y" while a waited at "x"/],
  "a second entry": [(it) => it.enter("a", "x", 100).catch(() => {}), /a entered "x" while it waited at "x"/],
  "a lost node": [(it) => it.lose("c"), /node c was lost/],
};
for (const [name, [cause, message]] of Object.entries(BREAKS)) {
  Deno.test(`${name} fails the waiters at once, and every later barrier`, async () => {
    const { barriers, timers } = setUp();
    const waiting = barriers.enter("a", "x", 100);
    cause(barriers);
    await assert.rejects(waiting, { name: "BarrierError", message });
    await assert.rejects(barriers.enter("b", "later", 100), { message });
    await assert.rejects(barriers.finish("b", 100), { message });
    assert.equal(timers.size, 0);
  });
}

Deno.test("removing a node releases a barrier that waited only for it, and its loss is then harmless", async () => {
  const { barriers } = setUp();
  const waiting = [barriers.enter("a", "x", 100), barriers.enter("b", "x", 100)];
  barriers.remove("c");
  await Promise.all(waiting);
  await assert.rejects(barriers.enter("c", "y", 100), /c has been removed/);
  barriers.lose("c");
  await Promise.all([barriers.enter("a", "y", 100), barriers.enter("b", "y", 100)]);
});

Deno.test("a waiter that is removed takes its deadline with it", async () => {
  const { barriers, advance } = setUp();
  const removed = barriers.enter("c", "x", 10), staying = barriers.enter("a", "x", 100);
  barriers.remove("c");
  await assert.rejects(removed, /c has been removed/);
  advance(50);
  await Promise.all([staying, barriers.enter("b", "x", 100)]);
});

Deno.test("a node that has finished holds up a barrier until it is removed", async () => {
  const { barriers, advance } = setUp(["a", "b"]);
  const finished = barriers.finish("b", 100), waiting = barriers.enter("a", "x", 1000);
  assert.ok(await isPending(waiting));
  barriers.remove("b");
  await waiting;
  advance(5000);
  assert.ok(await isPending(finished));
  await Promise.all([finished, barriers.finish("a", 100)]);
});

Deno.test("a time-out says that the missing node has skipped the barrier", async () => {
  const { barriers, advance } = setUp(["a", "b"]);
  const finished = barriers.finish("b", 1000), waiting = barriers.enter("a", "x", 100);
  advance(100);
  await assert.rejects(waiting, /missing: b \(at the end of its spec\)/);
  await assert.rejects(finished, { name: "BarrierError" });
});
