import assert from "node:assert/strict";
import { multiNodeTest } from "@troupe/troupe/multinode";
import { Cluster, ClusterEvent, MemberRemoved, ReachableMember, UnreachableMember } from "@troupe/troupe/extensions";
import { startNats } from "../../support/nats.ts";
import { findProgram } from "../../support/needs.ts";

type Spec = Parameters<Parameters<typeof multiNodeTest>[3]>[0];

const ROLES = ["first", "second", "third"];
const PATIENCE = { max: "60s", interval: "200ms" };
const hasNats = findProgram("nats-server", ["/usr/sbin", "/usr/local/bin"]) !== undefined;

/** Registers one spec three times: simulated, in processes over TCP, and in processes over NATS with JetStream. */
function clusterSpec(name: string, autoDown: string, body: (spec: Spec) => Promise<void>) {
  const options = (mode: string) => ({
    roles: ROLES,
    ambient: false,
    testTransport: true,
    nodeConfig: Object.fromEntries(ROLES.map((role) => [role, `cluster.roles = [${role}]`])),
    config: `
      extensions = [Cluster]
      test.strict = on
      multinode { mode = ${mode}, runs = ${mode === "simulated" ? 5 : 1} }
      testconductor.barrier-timeout = 90s
      cluster { heartbeat-interval = 200ms, unreachable-after = 2s, auto-down-unreachable-after = ${autoDown} }`,
  });
  multiNodeTest(import.meta, `${name} (simulated)`, options("simulated"), body);
  multiNodeTest(import.meta, `${name} (processes)`, options("processes"), body);
  multiNodeTest(import.meta, `${name} (NATS${hasNats ? "" : ", left out: nats-server is not installed"})`, {
    ...options("processes"),
    ignore: !hasNats && Deno.env.get("TROUPE_TEST_NO_SKIPS") === undefined,
    setup: () => startNats({ jetstream: true }),
  }, body);
}

/** Waits until this node sees exactly these members, named by their roles. */
function sees(spec: Spec, members: string[], unreachable: string[] = []) {
  return spec.awaitAssert(() => {
    const { state } = Cluster.get(spec.system);
    assert.deepEqual(state.members.flatMap(({ roles }) => roles).sort(), members);
    assert.deepEqual(state.unreachable.flatMap(({ roles }) => roles).sort(), unreachable);
  }, PATIENCE);
}

/** Forms the cluster, and gives the events about the third node from then on. */
async function formCluster(spec: Spec): Promise<ClusterEvent[]> {
  const cluster = Cluster.get(spec.system), first = (await spec.node("first")).address, events: ClusterEvent[] = [];
  await spec.runOn("first", () => cluster.join(first));
  await spec.enterBarrier("started");
  await cluster.join(first);
  await sees(spec, ROLES);
  spec.system.eventStream.subscribe(
    (event) => event.member.roles.includes("third") && events.push(event),
    ClusterEvent,
  );
  await spec.enterBarrier("formed");
  return events;
}

const kindsOf = (events: ClusterEvent[]) => events.map((event) => event.constructor);
const reasonOf = (events: ClusterEvent[]) => (events.at(-1) as MemberRemoved).reason;

clusterSpec("three nodes form a cluster", "60s", async (spec) => {
  await formCluster(spec);
  const { state, selfAddress, isTerminated } = Cluster.get(spec.system);
  for (const { address, roles } of state.members) assert.deepEqual(address, (await spec.node(roles[0])).address);
  assert.deepEqual(state.members[0].roles, ["first"]);
  assert.deepEqual(selfAddress, (await spec.node(spec.myself)).address);
  assert.equal(isTerminated, false);
  await spec.enterBarrier("done");
});

clusterSpec("a node leaves and sees itself terminated", "60s", async (spec) => {
  const events = await formCluster(spec), cluster = Cluster.get(spec.system);
  await spec.runOn("third", () => cluster.leave());
  await sees(spec, spec.isNode("third") ? [] : ["first", "second"]);
  assert.equal(cluster.isTerminated, spec.isNode("third"));
  assert.equal(reasonOf(events), "left");
  await spec.enterBarrier("done");
});

clusterSpec("a killed node becomes unreachable, and is then removed", "6s", async (spec) => {
  const events = await formCluster(spec);
  await spec.runOn("first", () => spec.testConductor.shutdown("third", { abort: true }));
  await spec.runOn(["first", "second"], async () => {
    await sees(spec, ["first", "second"]);
    assert.deepEqual(kindsOf(events).slice(-2), [UnreachableMember, MemberRemoved]);
    assert.equal(reasonOf(events), "expired");
  });
  await spec.enterBarrier("done");
});

clusterSpec("a partition heals", "2 minutes", async (spec) => {
  const events = await formCluster(spec), { members } = Cluster.get(spec.system).state;
  await spec.runOn("first", async () => {
    for (const role of ["first", "second"]) await spec.testConductor.blackhole(role, "third", "both");
  });
  await sees(spec, ROLES, spec.isNode("third") ? ["first", "second"] : ["third"]);
  await spec.enterBarrier("split");
  await spec.runOn("first", async () => {
    for (const role of ["first", "second"]) await spec.testConductor.passThrough(role, "third", "both");
  });
  await sees(spec, ROLES);
  assert.deepEqual(Cluster.get(spec.system).state.members, members);
  await spec.runOn(["first", "second"], () => {
    assert.deepEqual(kindsOf(events).slice(-2), [UnreachableMember, ReachableMember]);
  });
  await spec.enterBarrier("done");
});
