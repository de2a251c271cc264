import assert from "node:assert/strict";
import { type ActorRef, Behaviors, Broadcast, DeadLetter } from "@troupe/troupe";
import { remotingOf } from "../../../actor/remote/handle.ts";
import { clusterRouter } from "../../../extensions/cluster/mod.ts";
import { allSee, type Node, simulatedTest, type Site } from "./support.ts";

async function startMember(site: Site, host: string, role: string): Promise<Node> {
  const node = await site.start(host, `cluster.roles = [${role}]`);
  node.system.actorOf(Behaviors.receive((_: number, sender) => sender.tell(host)), "worker");
  await node.cluster.join("troupe://app@a:1");
  return node;
}

const askEach = (router: ActorRef<number>, count: number) =>
  Promise.all(Array.from({ length: count }, (_, index) => router.ask<string>(index)));
const spread = async (router: ActorRef<number>) => (await askEach(router, 6)).sort().join("");

simulatedTest("a router spreads over the reachable members with its role, as they come and go", 5, async (site) => {
  const a = await startMember(site, "a", "front"), b = await startMember(site, "b", "work");
  const router = a.system.actorOf(clusterRouter<number>("/user/worker", { role: "work" }));
  await a.until(({ members }) => members.length === 2);
  assert.equal(await spread(router), "bbbbbb");

  const c = await startMember(site, "c", "work"), d = await startMember(site, "d", "work");
  await a.until(({ members }) => members.length === 4);
  assert.equal(await spread(router), "bbccdd");

  await b.cluster.leave();
  await a.until(({ members }) => members.length === 3);
  assert.equal(await spread(router), "cccddd");

  c.fault("blackhole", [a]);
  await a.until(({ unreachable }) => unreachable.length === 1);
  assert.equal(await spread(router), "dddddd");

  c.fault("passThrough", [a]);
  await a.until(({ unreachable }) => unreachable.length === 0);
  assert.equal(await spread(router), "cccddd");

  d.stopDead();
  await startMember(site, "d", "front");
  await a.until((node) => node.heardOf("d").length === 3);
  assert.equal(await spread(router), "cccccc");
});

simulatedTest("without a role every member takes part, this node too", 2, async (site) => {
  const a = await startMember(site, "a", "front"), replies: string[] = [];
  await startMember(site, "b", "work");
  await a.until(({ members }) => members.length === 2);
  const router = a.system.actorOf(clusterRouter<number>("/user/worker"));
  assert.equal(await spread(router), "aaabbb");
  router.tell(new Broadcast(1), a.system.actorOf(Behaviors.receive((host: string) => void replies.push(host))));
  await site.sleep(1_000);
  assert.deepEqual(replies.sort(), ["a", "b"]);
});

simulatedTest(
  "consistent-hash routers on two nodes agree, and a leave moves only that member's keys",
  2,
  async (site) => {
    const nodes: Node[] = [];
    for (const host of "abc") nodes.push(await startMember(site, host, "work"));
    await allSee(nodes, ({ members }) => members.length === 3);
    const props = clusterRouter<number>("/user/worker", { logic: "consistent-hash", hashKey: (key) => key });
    const [onA, onB] = nodes.map(({ system }) => system.actorOf(props));
    const before = await askEach(onA, 30);
    assert.equal(new Set(before).size, 3);
    assert.deepEqual(await askEach(onB, 30), before);
    await nodes[2].cluster.leave();
    await nodes[0].until(({ members }) => members.length === 2);
    const after = await askEach(onA, 30);
    before.forEach((host, key) => assert.equal(after[key] === host, host !== "c"));
  },
);

simulatedTest("work still flows while only the registry is out of reach", 2, async (site) => {
  const a = await startMember(site, "a", "front"), b = await startMember(site, "b", "work");
  const c = await startMember(site, "c", "front");
  c.fault("blackhole", [a]);
  await c.until(({ unreachable }) => unreachable.includes(b.address.host));
  assert.equal(await spread(c.system.actorOf(clusterRouter<number>("/user/worker", { role: "work" }))), "bbbbbb");
});

simulatedTest("with no member to take it, a message is a dead letter", 1, async (site) => {
  const a = await startMember(site, "a", "front"), lost: unknown[] = [];
  a.system.eventStream.subscribe(({ message }) => lost.push(message), DeadLetter);
  const router = a.system.actorOf(clusterRouter<number>("/user/worker", { role: "work" }));
  await assert.rejects(router.ask(7), /the router has no routees/);
  assert.deepEqual(lost, [7]);
});

simulatedTest("a member that terminates gets no work once its actors stop", 20, async (site) => {
  const a = await startMember(site, "a", "front"), b = await startMember(site, "b", "work");
  await startMember(site, "c", "work");
  b.system.actorOf(Behaviors.receive(() => {}, { postStop: () => b.system.scheduler.sleep(1_500) }));
  await a.until(({ members }) => members.length === 3);
  const router = a.system.actorOf(clusterRouter<number>("/user/worker", { role: "work" })), asks = [];
  for (let step = 0; step < 100; step++) {
    if (step === 10) void b.system.terminate({ drain: true });
    asks.push(router.ask(step));
    await site.sleep(step < 50 ? 0.5 : 50);
  }
  assert.deepEqual([...new Set(await Promise.all(asks))].sort(), ["b", "c"]);
  assert.ok(b.system.isTerminated);
});

simulatedTest("a member that terminates waits for work that was already on its way", 5, async (site) => {
  await startMember(site, "a", "first");
  const b = await startMember(site, "b", "work"), front = await startMember(site, "c", "front");
  await b.until(({ members }) => members.length === 3);
  const router = front.system.actorOf(clusterRouter<number>("/user/worker", { role: "work" }));
  site.schedule(300, remotingOf(front.system)!.faults!.hold(b.address));
  const reply = router.ask(1);
  await site.sleep(1);
  await b.system.terminate({ drain: true });
  assert.equal(await reply, "b");
});

simulatedTest("an unknown option of the router is reported with the nearest name", 1, async (site) => {
  const { system } = await site.start("a");
  const props = clusterRouter("/user/worker", { roles: "work" } as never);
  assert.throws(() => system.actorOf(props), /Unknown option roles of clusterRouter: did you mean role\?/);
});

Deno.test("bad router arguments are refused at the call", () => {
  assert.throws(() => clusterRouter("worker"), /Cannot route to "worker": pass a path with no address/);
  assert.throws(() => clusterRouter("troupe://app@a:1/user/worker"), /pass a path with no address/);
  assert.throws(() => clusterRouter("/user/worker", "work" as never), /write \{ role: "worker" \}/);
  assert.throws(() => clusterRouter("/user/worker", { role: ["work"] as never }), /write \{ role: "worker" \}/);
  assert.throws(() => clusterRouter("/user/worker", { logic: "consistent-hash" }), /without a hashKey/);
});
