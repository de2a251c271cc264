import assert from "node:assert/strict";
import { DEFAULT_FAULTS, FAULT_KINDS, readFaults } from "../../../testkit/simulation/faults/options.ts";
import { FaultPlan } from "../../../testkit/simulation/faults/plan.ts";
import { type FaultSource, scriptedFaults, seededFaults } from "../../../testkit/simulation/faults/search.ts";
import { harnessOf } from "../../../testkit/kit/harness.ts";
import { kitIn } from "./support.ts";

const stillClock = { now: () => 0, schedule: () => ({ cancel: () => true }) };

function faultsFrom(source: FaultSource, chances = 2000) {
  const plan = new FaultPlan(DEFAULT_FAULTS, source, { clock: stillClock }), seen = [];
  plan.begin();
  for (let n = 0; n < chances; n++) {
    const fault = plan.strike(n % 50 === 49 ? "rare" : "heartbeat", FAULT_KINDS);
    if (fault) seen.push({ n, kind: fault.kind, duration: fault.duration, side: fault.pick(["a", "b", "c"]) });
  }
  return { seen, strikes: plan.strikes };
}

Deno.test("seeds cover every kind, every scale of time and up to max faults, and favour rare places", () => {
  const runs = Array.from({ length: 400 }, (_, seed) => faultsFrom(seededFaults(DEFAULT_FAULTS, seed)).seen);
  const all = runs.flat();
  assert.equal(new Set(all.map(({ kind }) => kind)).size, FAULT_KINDS.length);
  assert.equal(Math.max(...runs.map(({ length }) => length)), 3);
  assert.deepEqual([...new Set(all.map(({ duration }) => `${duration}`.length))].sort(), [1, 2, 3, 4]);
  assert.ok(all.every(({ duration }) => Number.isInteger(duration) && duration >= 1 && duration <= 2000));
  assert.ok(runs.every((faults) => faults.reduce((sum, { duration }) => sum + duration, 0) <= 4000));
  assert.ok(all.filter(({ n }) => n % 50 === 49).length > 3 * all.length / 50);
});

Deno.test("the strikes of a run repeat its faults", () => {
  for (let seed = 0; seed < 50; seed++) {
    const { seen, strikes } = faultsFrom(seededFaults(DEFAULT_FAULTS, seed));
    assert.deepEqual(faultsFrom(scriptedFaults(strikes)).seen, seen);
  }
});

Deno.test("crash needs a crashable role, which must be one of the roles", () => {
  assert.deepEqual(readFaults(true, ["a"])!.kinds, FAULT_KINDS.filter((kind) => kind !== "crash"));
  assert.deepEqual(readFaults({ crashable: ["a"] }, ["a"])!.kinds, FAULT_KINDS);
  assert.throws(() => readFaults({ kinds: ["crash"] }, ["a"]), /name the roles that may crash/);
  assert.throws(() => readFaults({ crashable: ["dbb"] }, ["db"]), /did you mean db/);
});

const everyChance: FaultSource = {
  isSpent: false,
  decide: (place, chance, [kind]) => ({ place, chance, kind, duration: 100, variant: 0 }),
};

Deno.test("a plan strikes only between begin and end, and ends each fault once", async () => {
  await using kit = await kitIn("virtual");
  const plan = new FaultPlan(DEFAULT_FAULTS, everyChance, harnessOf(kit.system).time.runtime), ended: number[] = [];
  const start = kit.clock.now(),
    end = async () => ended.push(await kit.system.scheduler.sleep(1).then(() => kit.clock.now() - start));
  assert.equal(plan.strike("x", ["pause"]), undefined);
  plan.begin();
  plan.strike("x", ["pause"])!.start({ what: "paused a", end });
  await kit.clock.advance(120);
  plan.strike("x", ["crash"])!.start({ what: "crashed db", when: 'after it received "put"', end });
  await plan.end();
  assert.deepEqual(ended, [101, 121]);
  plan.begin();
  await kit.clock.advance(1000);
  assert.deepEqual([ended.length, plan.strike("x", ["pause"])], [2, undefined]);
  assert.equal(plan.started[1].description, 'crashed db at 120ms, after it received "put"');
});

Deno.test("a deadline is extended by the faults that overlap it, and by no others", async () => {
  await using kit = await kitIn("virtual");
  const { clock } = harnessOf(kit.system).time.runtime;
  const plan = new FaultPlan({ ...DEFAULT_FAULTS, longest: 50 }, everyChance, { clock });
  const waited = async (during: () => void) => {
    const start = clock.now();
    await new Promise<void>((resolve) => (plan.deadline(clock.schedule.bind(clock), 10, resolve), during()));
    return clock.now() - start;
  };
  assert.equal(await waited(() => clock.schedule(5, () => plan.allowFor(100))), 160);
  assert.equal(await waited(() => {}), 10);
  plan.allowFor(20);
  assert.equal(await waited(() => {}), 80);
});
