import assert from "node:assert/strict";
import { Behaviors } from "@troupe/troupe";
import { coreOf } from "../../../actor/actor_system.ts";
import { ClusterEvent, MemberRemoved, MemberUp, UnreachableMember } from "../../../extensions/cluster/mod.ts";
import { allSee, simulatedTest } from "./support.ts";

const ABC = ["a", "b", "c"];

simulatedTest("nodes that join at once agree on the members, their order and their roles", 10, async (site) => {
  const hosts = [..."abcdefgh"];
  const nodes = await Promise.all(hosts.map((host) => site.start(host, `cluster.roles = [${host}, all]`)));
  await Promise.all(nodes.map((node) => node.cluster.join(nodes[0].address)));
  await allSee(nodes, ({ members }) => members.length === hosts.length);
  await site.sleep(8_000);
  for (const node of nodes) {
    assert.deepEqual(node.cluster.state, nodes[0].cluster.state);
    assert.deepEqual(hosts.map((host) => node.heardOf(host)), hosts.map(() => ["MemberUp"]));
    for (const { address, roles } of node.cluster.state.members) assert.deepEqual(roles, [address.host, "all"]);
  }
});

simulatedTest("the state already has a change when its event is published", 1, async (site) => {
  const [a] = await site.form(["a"]), seen: unknown[] = [];
  a.system.eventStream.subscribe(() => seen.push(a.members), MemberUp);
  await (await site.start("b")).cluster.join(a.address);
  await a.until(({ members }) => members.length === 2);
  assert.deepEqual(seen, [["a", "b"]]);
});

simulatedTest("a member that leaves is terminated, and was never unreachable", 10, async (site) => {
  const [a, b, c] = await site.form(ABC);
  await b.cluster.leave();
  assert.ok(b.cluster.isTerminated && !b.system.isTerminated);
  assert.deepEqual(b.members, []);
  await site.sleep(30_000);
  for (const node of [a, b, c]) assert.deepEqual(node.heardOf("b"), ["MemberUp", "MemberRemoved left"]);
  assert.deepEqual([a.members, c.members], [["a", "c"], ["a", "c"]]);
  await assert.rejects(b.cluster.join(a.address), /Cannot join: this node has been removed/);
});

simulatedTest("terminating a system leaves the cluster", 5, async (site) => {
  const [a, b] = await site.form(ABC);
  await b.system.terminate();
  await a.until(({ members }) => members.length === 2);
  assert.deepEqual(a.heardOf("b"), ["MemberUp", "MemberRemoved left"]);
});

simulatedTest("a system leaves the cluster before its actors stop", 5, async (site) => {
  const [a, b] = await site.form(ABC), seen: unknown[] = [];
  b.system.actorOf(Behaviors.receive(() => {}, { postStop: () => void seen.push(a.members, b.members) }));
  await b.system.terminate();
  assert.deepEqual(seen, [["a", "c"], []]);
});

simulatedTest("on the simulated registry the cluster outlives its first node", 10, async (site) => {
  const nodes = await Promise.all(ABC.map((host) => site.start(host))), [a, b, c] = nodes;
  for (const { cluster } of nodes) await cluster.join();
  a.stopDead();
  await allSee([b, c], ({ members }) => members.join() === "b,c");
  const heal = site.registry.cut(coreOf(c.system));
  await b.until(({ unreachable }) => unreachable.includes("c"));
  heal();
  await allSee([b, c], ({ members, unreachable }) => members.length === 2 && unreachable.length === 0);
  const d = await site.start("d");
  await d.cluster.join(a.address); // ignored, as JetStream ignores it
  assert.deepEqual(d.members, ["b", "c", "d"]);
});

simulatedTest("a system that cannot reach the registry still terminates cleanly", 3, async (site) => {
  const [a, b] = await site.form(["a", "b"], "cluster.unreachable-after = 1 minute");
  b.fault("blackhole", [a]);
  await b.system.terminate();
  assert.deepEqual(b.heardOf("b"), ["MemberUp", "MemberRemoved left"]);
});

simulatedTest("one member can down another, or make it leave, and that one finds out why", 10, async (site) => {
  const [a, b, c, d] = await site.form([..."abcd"]);
  await Promise.all([b.cluster.down(c.address), a.cluster.leave(d.address.toString())]);
  await Promise.all([c.cluster.whenTerminated, d.cluster.whenTerminated]);
  await allSee([a, b], ({ members }) => members.length === 2);
  for (const node of [a, b, c]) assert.deepEqual(node.heardOf("c"), ["MemberUp", "MemberRemoved downed"]);
  for (const node of [a, b, d]) assert.deepEqual(node.heardOf("d"), ["MemberUp", "MemberRemoved left"]);
  await b.cluster.down(c.address);
  await assert.rejects(c.cluster.down(a.address), /Cannot down troupe:\/\/app@a:1: this node is not a member/);
});

simulatedTest("neighbours that die together are unreachable, then removed, when the settings say", 10, async (site) => {
  const [a, b, c, d, e] = await site.form([..."abcde"]);
  await site.sleep(site.random() * 8_000);
  const diedAt = site.now();
  for (const node of [b, c, d]) node.stopDead();
  await allSee([a, e], ({ members }) => members.length === 2);
  for (const node of [a, e]) {
    for (const host of "bcd") {
      assert.deepEqual(node.heardOf(host), ["MemberUp", "UnreachableMember", "MemberRemoved expired"]);
      const unreachable = node.timeOf(UnreachableMember, host) - diedAt;
      const removed = node.timeOf(MemberRemoved, host) - diedAt;
      assert.ok(unreachable > 3_900 && unreachable < 6_100, `unreachable after ${unreachable}`);
      assert.ok(removed > 25_000 && removed < 28_100, `removed after ${removed}`);
    }
  }
});

for (const direction of ["send", "receive", "both"] as const) {
  simulatedTest(`a member that is cut off (${direction}) downs itself before it is removed`, 5, async (site) => {
    const [a, b, c] = await site.form(ABC, "cluster.auto-down-unreachable-after = 0s");
    await site.sleep(site.random() * 3_000);
    c.fault("blackhole", [a, b], direction);
    await allSee([a, b], ({ members }) => members.length === 2);
    for (const node of [a, b]) {
      assert.deepEqual(node.heardOf("c"), ["MemberUp", "UnreachableMember", "MemberRemoved expired"]);
      assert.ok(node.timeOf(MemberRemoved, "c") - c.timeOf(MemberRemoved, "c") >= 2_000);
    }
    c.fault("passThrough", [a, b]);
    await site.sleep(10_000);
    assert.deepEqual([a.members, c.members], [["a", "b"], []]);
  });
}

simulatedTest("a jump of the first node's clock expires no lease", 3, async (site) => {
  const [a, b] = await site.form(["a", "b"]);
  a.time!.skew(60_000);
  await site.sleep(30_000);
  assert.deepEqual([a.heardOf("b"), b.heardOf("b")], [["MemberUp"], ["MemberUp"]]);
});

simulatedTest("a member recovers from renewals whose answers were lost", 10, async (site) => {
  const [a, b] = await site.form(["a", "b"]);
  b.fault("blackhole", [a], "receive");
  await b.until(({ unreachable }) => unreachable.length === 1);
  b.fault("passThrough", [a]);
  await site.sleep(30_000);
  assert.deepEqual([a.members, a.unreachable, b.members, b.unreachable], [["a", "b"], [], ["a", "b"], []]);
});

simulatedTest("with auto-down off, a member stays unreachable until it is downed", 2, async (site) => {
  const [a, b, c] = await site.form(ABC, "cluster.auto-down-unreachable-after = off");
  b.fault("blackhole", [a, c]);
  await site.sleep(100_000);
  assert.deepEqual([a.unreachable, c.unreachable, b.unreachable], [["b"], ["b"], ["a", "c"]]);
  await c.cluster.down(b.address);
  b.fault("passThrough", [a, c]);
  await b.cluster.whenTerminated;
  assert.deepEqual(b.heardOf("b"), ["MemberUp", "MemberRemoved downed"]);
  assert.deepEqual(a.heardOf("b"), ["MemberUp", "UnreachableMember", "MemberRemoved downed"]);
});

simulatedTest("a node that joins does not take a dead member for recovered", 5, async (site) => {
  const [a, b] = await site.form(["a", "b"], "cluster.auto-down-unreachable-after = off");
  await a.cluster.leave(); // so that the dead member is the newcomer's successor
  const [c, d] = await Promise.all(
    [..."cd"].map((host) => site.start(host, "cluster.auto-down-unreachable-after = off")),
  );
  await c.cluster.join(a.address);
  b.stopDead();
  await c.until(({ unreachable }) => unreachable.length === 1);
  await d.cluster.join(c.address);
  await site.sleep(10_000);
  for (const node of [c, d]) assert.deepEqual(node.heardOf("b"), ["MemberUp", "UnreachableMember"]);
});

simulatedTest("a node that restarts at the same address is a new member", 10, async (site) => {
  const [a, b] = await site.form(["a", "b"]), old = a.cluster.state.members[1];
  b.stopDead();
  const again = await site.start("b");
  await again.cluster.join(a.address);
  await site.sleep(30_000);
  assert.deepEqual(a.heardOf("b"), ["MemberUp", "MemberRemoved replaced", "MemberUp"]);
  assert.deepEqual(again.heardOf("b"), ["MemberUp"]);
  assert.deepEqual(a.members, ["a", "b"]);
  assert.notEqual(a.cluster.state.members[1].uid, old.uid);
});

simulatedTest("when the first node dies the others down themselves, even if it restarts", 5, async (site) => {
  const [a, b, c] = await site.form(ABC);
  a.stopDead();
  const [again] = await site.form(["a"]);
  await b.until(({ unreachable }) => unreachable.length === 2);
  await Promise.all([b.cluster.whenTerminated, c.cluster.whenTerminated]);
  assert.deepEqual(b.heardOf("b"), ["MemberUp", "MemberRemoved expired"]);
  assert.deepEqual([again.members, again.heardOf("b")], [["a"], []]);
});

simulatedTest("under random cuts, nobody is removed while it takes itself for a member", 15, async (site) => {
  const nodes = await site.form([..."abcde"], "cluster.auto-down-unreachable-after = 4s"), [first] = nodes;
  const pick = <T>(from: readonly T[]) => from[Math.floor(site.random() * from.length)], early: unknown[] = [];
  for (const node of nodes) {
    node.system.eventStream.subscribe(({ member }) => {
      if (!nodes.find(({ address }) => address.equals(member.address))!.cluster.isTerminated) early.push(member);
    }, MemberRemoved);
  }
  for (let step = 0; step < 12; step++) {
    const verb = pick(["blackhole", "passThrough", "passThrough"] as const);
    pick(nodes.slice(1)).fault(
      verb,
      [first],
      verb === "blackhole" ? pick(["send", "receive", "both"] as const) : "both",
    );
    await site.sleep(site.random() * 3_000);
  }
  for (const node of nodes) node.fault("passThrough", [first]);
  await site.sleep(20_000);
  assert.deepEqual(early, []);
  const survivors = nodes.filter(({ cluster }) => !cluster.isTerminated), hosts = survivors.map((n) => n.address.host);
  assert.equal(hosts[0], "a");
  for (const node of survivors) assert.deepEqual([node.members, node.unreachable], [hosts, []]);
});

for (const size of [3, 20]) {
  simulatedTest(`in a cluster of ${size}, a heartbeat costs a member three requests`, 1, async (site) => {
    const [first] = await site.form(Array.from({ length: size }, (_, index) => `n${index}`));
    await site.sleep(3_500);
    let requests = 0;
    coreOf(first.system).addTap({ sent: (to) => void (to.path.name === "cluster-registry" && requests++) });
    await site.sleep(10_000);
    assert.equal(Math.round(requests / size / 10), 3);
  });
}

simulatedTest("an actor can subscribe to the events, also when messages are checked for the wire", 1, async (site) => {
  const { system, cluster } = await site.start("a", "test.serialize-messages = on"), heard: unknown[] = [];
  system.eventStream.subscribe(system.actorOf(Behaviors.receive((event) => void heard.push(event))), ClusterEvent);
  await cluster.join(cluster.selfAddress);
  const [self] = cluster.state.members;
  await cluster.leave();
  await site.sleep(1);
  assert.deepEqual(heard, [new MemberUp(self), new MemberRemoved(self, "left")]);
});
