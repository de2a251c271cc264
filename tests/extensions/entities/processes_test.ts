import assert from "node:assert/strict";
import { Cluster } from "@troupe/troupe/extensions";
import { findProgram, testNeeding } from "../../support/needs.ts";
import { testCartsInProcesses } from "./durable_spec.ts";
import { restartUnderLoad } from "./rolling_restart.ts";

const MISSING = "nats-server or PostgreSQL is not installed";
const servers = findProgram("nats-server", ["/usr/sbin", "/usr/local/bin"]) &&
  (findProgram("initdb") ?? findProgram("pg_ctlcluster"));

testCartsInProcesses(
  import.meta,
  `no acknowledged write is lost to SIGSTOP or kill -9${servers ? "" : ` (left out: ${MISSING})`}`,
  {
    ignore: !servers && Deno.env.get("TROUPE_TEST_NO_SKIPS") === undefined,
    async script(spec) {
      const { system, testConductor } = spec, b = (await spec.node("b")).address;
      const hasB = () => Cluster.get(system).state.members.some(({ address }) => address.equals(b));
      await system.scheduler.sleep("1s");
      await testConductor.pause("b", "5s"); // longer than its lease
      await spec.awaitAssert(() => assert.ok(!hasB()), { max: "1m" });
      await testConductor.restart("c");
      await system.scheduler.sleep("3s"); // b wakes up, with writes under way
      await testConductor.restart("b");
    },
  },
);

testNeeding(servers, MISSING)("a rolling restart of real processes under load fails no call", async () => {
  const { failures, acknowledged, stored, exitCodes, log } = await restartUnderLoad({
    callers: 5,
    carts: 20,
    timeout: 60_000,
  });
  assert.deepEqual([failures, exitCodes], [[], [0, 0, 0]], log);
  assert.deepEqual(stored.sort(), acknowledged.sort());
});
