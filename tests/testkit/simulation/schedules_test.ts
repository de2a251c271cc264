import assert from "node:assert/strict";
import * as fc from "fast-check";
import { LAST, RecordedOrder, ScriptedOrder } from "../../../testkit/simulation/departures.ts";
import { ArrivalOrder, type Schedule } from "../../../testkit/simulation/schedules.ts";
import {
  ChainPriorityChoice,
  FollowingChoice,
  PriorityChoice,
  seededSchedule,
  UniformChoice,
} from "../../../testkit/simulation/seeded_schedules.ts";
import { deriveId, seededRandom } from "../../../testkit/simulation/seeded_random.ts";
import type { Task } from "../../../testkit/simulation/task.ts";

Deno.test("every schedule gives each task back exactly once", async () => {
  const property = fc.property(fc.nat(), fc.array(fc.boolean(), { maxLength: 200, size: "max" }), (seed, steps) => {
    for (const schedule of [new ArrivalOrder(), seededSchedule(seededRandom(seed, 0))]) {
      const queued = new Set<object>();
      const take = () => assert.ok(queued.size === 0 ? schedule.take() === undefined : queued.delete(schedule.take()!));
      for (const isAdd of steps) {
        const task = {};
        if (isAdd) schedule.add((queued.add(task), task));
        else take();
      }
      while (queued.size > 0) take();
      take();
    }
  });
  await fc.assert(property, { seed: 1 });
});

Deno.test("priorities starve a task for 30 steps often, and uniform choice never", () => {
  const countStarved = (make: (random: () => number) => Schedule<object>) =>
    Array.from({ length: 500 }, (_, seed) => {
      const schedule = make(seededRandom(seed, 0)), busy = {};
      schedule.add({});
      for (let step = 0; step < 30; step++) {
        schedule.add(busy);
        if (schedule.take() !== busy) return false;
      }
      return true;
    }).filter(Boolean).length;
  assert.equal(countStarved((random) => new UniformChoice(random)), 0);
  assert.ok(countStarved((random) => new PriorityChoice(random, 200)) > 150);
  assert.ok(countStarved((random) => new ChainPriorityChoice(random, 0.1)) > 50);
  assert.ok(countStarved((random) => new FollowingChoice(random, 0.06)) > 20);
});

Deno.test("no seed starves a task for ever", () => {
  for (let seed = 0; seed < 5000; seed++) {
    const schedule = seededSchedule(seededRandom(seed, 0)), busy = {};
    let steps = 0;
    schedule.add({});
    do schedule.add(busy); while (schedule.take() === busy && ++steps < 12_000);
    assert.ok(steps < 12_000, `seed ${seed}`);
  }
});

/** Runs a random program of 60 steps, each of which may start others and queues the promise callbacks. */
function stepsUnder(schedule: Schedule<Task>, seed: number) {
  const task = (id: number, isPromises = false) => ({ id, isPromises, run: () => 0 }), taken: number[] = [];
  let arePromisesQueued = false;
  for (const id of [1, 2, 3]) schedule.add(task(deriveId(seed, id)));
  for (let next; taken.length < 60 && (next = schedule.take());) {
    taken.push(next.id);
    for (let child = 0; child < next.id % 3; child++) schedule.add(task(deriveId(next.id, child)));
    if (!next.isPromises && !arePromisesQueued) schedule.add(task(deriveId(next.id, 9), true));
    arePromisesQueued = !next.isPromises;
  }
  return taken;
}

Deno.test("the departures that were recorded give the same order again", () => {
  for (let seed = 0; seed < 300; seed++) {
    const recorder = new RecordedOrder(seededSchedule<Task>(seededRandom(seed, 0))), steps = stepsUnder(recorder, seed);
    assert.deepEqual(stepsUnder(new ScriptedOrder(recorder.finish()), seed), steps);
    const plain = new RecordedOrder(new ScriptedOrder(new Map()));
    stepsUnder(plain, seed);
    assert.equal(plain.finish().size, 0, "arrival order has no departures");
  }
});

Deno.test("a step that is put last still runs, although another task never rests", () => {
  const order = new ScriptedOrder(new Map([[1, LAST]])), last = { id: 1, run: () => 0 }, busy = { id: 2, run: () => 0 };
  order.add(last);
  let steps = 0;
  do order.add(busy); while (order.take() === busy && ++steps < 10_000);
  assert.ok(steps > 1000 && steps < 10_000, `${steps}`);
});
