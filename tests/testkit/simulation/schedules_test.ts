import assert from "node:assert/strict";
import * as fc from "fast-check";
import { ArrivalOrder, PriorityChoice, seededSchedule, UniformChoice } from "../../../testkit/simulation/schedules.ts";
import { seededRandom } from "../../../testkit/simulation/seeded_random.ts";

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
  const countStarved = (make: (random: () => number) => UniformChoice<object> | PriorityChoice<object>) =>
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
});
