import assert from "node:assert/strict";
import { Cluster, Journal } from "@troupe/troupe/extensions";
import { exploreNodes, type MultiNodeSpec } from "@troupe/troupe/multinode";
import { defineBilling } from "./singleton_job.ts";

const INTERVAL = 200;
const OPTIONS = {
  roles: ["a", "b", "c"],
  ambient: false,
  // A lease of 800 ms, so that a fault can outlast it.
  config: `test.strict = on
    cluster { heartbeat-interval = 100ms, unreachable-after = 300ms, auto-down-unreachable-after = 300ms }`,
};

/** Every call of `bill` in the current run. The simulated nodes share this process. */
let bills: number[] = [];

const Billing = defineBilling(INTERVAL, (period) => Promise.resolve(bills.push(period)));

async function boot({ system, storage }: MultiNodeSpec) {
  const cluster = Cluster.get(system);
  if (!await storage.get("booted")) bills = []; // a new run, and not a restart
  await storage.set("booted", true);
  await Billing.ready(system);
  await cluster.join().catch((error) => assert.ok(cluster.isTerminated, error));
}

/** Checks that the journal has each period once and in order, and gives the periods that were billed. */
async function billedPeriods({ system }: MultiNodeSpec): Promise<number[]> {
  const periods = (await Journal.get(system).events("billing")).map(({ event }) =>
    (event as { period: number }).period
  );
  assert.deepEqual(periods, periods.map((_, index) => periods[0] + index));
  return periods.slice(1);
}

Deno.test("while the nodes leave one by one, each period is billed exactly once", () =>
  exploreNodes({ ...OPTIONS, runs: 20, boot }, async (spec) => {
    const { scheduler } = spec.system;
    await spec.runOn(
      ["a", "b"],
      () => scheduler.sleep(spec.system.random() * 1000).then(() => Cluster.get(spec.system).leave()),
    );
    await spec.runOn("c", async () => {
      await scheduler.sleep(10.5 * INTERVAL);
      const billed = await billedPeriods(spec);
      assert.deepEqual([billed.length, bills], [10, billed]);
    });
  }));

Deno.test("whatever fails, no period is skipped or recorded twice", () =>
  exploreNodes(
    { ...OPTIONS, runs: 60, boot, faults: { crashable: OPTIONS.roles } },
    async (spec) => {
      await spec.system.scheduler.sleep(10 * INTERVAL);
      await spec.eventually("the job has caught up", async () => {
        const billed = await billedPeriods(spec);
        assert.deepEqual(billed.filter((period) => !bills.includes(period)), []);
        return billed.length >= 10 || Cluster.get(spec.system).isTerminated;
      }, { max: "30s" });
    },
  ));
