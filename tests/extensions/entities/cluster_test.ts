import assert from "node:assert/strict";
import { Behaviors, defineExtension, PoisonPill } from "@troupe/troupe";
import { coreOf } from "../../../actor/actor_system.ts";
import { remotingOf } from "../../../actor/remote/handle.ts";
import { Cluster, clusterService } from "../../../extensions/cluster/mod.ts";
import { defineEntity } from "../../../extensions/entities/mod.ts";
import { hashOf, Placement } from "../../../extensions/entities/placement.ts";
import { simulatedTest } from "../cluster/support.ts";
import { Fleet, idsUpTo } from "./support.ts";

const IDS = idsUpTo(30);
const on = (host: string, places: string[]) => IDS.filter((_, at) => places[at] === host);

simulatedTest("each id runs on one member, whichever node calls it", 5, async (site) => {
  const fleet = new Fleet(site), nodes = await fleet.form("abc");
  const [first, ...others] = await Promise.all(nodes.map((node) => fleet.where(node, IDS)));
  assert.deepEqual(others, [first, first]);
  assert.deepEqual([new Set(first).size, fleet.starts.length], [3, IDS.length]);
});

simulatedTest("a join and a leave move only that member's share, the old actor stopping first", 10, async (site) => {
  const fleet = new Fleet(site, {}, { stopTakes: 500 }), [a, b] = await fleet.form("abc");
  const before = await fleet.where(a, IDS), d = await fleet.start("d");
  const joined = await fleet.where(d, IDS);
  assert.deepEqual(IDS.filter((_, at) => joined[at] !== before[at]), on("d", joined));
  assert.equal(fleet.starts.length, IDS.length + on("d", joined).length);
  const leaving = b.cluster.leave();
  await site.sleep(site.random() * 30);
  await fleet.where(a, IDS);
  await leaving;
  const left = await fleet.where(a, IDS);
  assert.deepEqual(IDS.filter((_, at) => left[at] !== joined[at]), on("b", joined));
  assert.ok(on("d", joined).length > 0 && on("b", joined).length > 0);
  assert.deepEqual(fleet.overlaps, []);
});

simulatedTest("a rolling restart under load fails no call", 5, async (site) => {
  const fleet = new Fleet(site, { role: "host" }), config = "cluster.roles = [host]";
  const [client] = await fleet.form("x"), nodes = await fleet.form("abc", config);
  let isRolling = true;
  const load = Promise.all(
    idsUpTo(5).map(async (id) => {
      while (isRolling) await fleet.where(client, [id], 1_000).then(() => site.sleep(1));
    }),
  );
  for (const node of nodes) {
    await node.system.terminate();
    await fleet.start(node.address.host!, config);
  }
  isRolling = false;
  await load;
  assert.deepEqual([fleet.overlaps, fleet.lost], [[], []]);
});

simulatedTest("entities that call each other while both move do not wait for each other", 10, async (site) => {
  const fleet = new Fleet(site), [a, b] = await fleet.form("ab");
  const [caller, callee] = on("b", await fleet.where(a, IDS));
  const relayed = fleet.ref(a, caller).call({ type: "relay", to: callee, after: 200 }, { timeout: 1_000 });
  await site.sleep(50);
  await b.cluster.leave();
  assert.equal(await relayed, "a");
});

simulatedTest(
  "an entity that is slow to stop holds up only itself, and is stopped at the time-out",
  5,
  async (site) => {
    const fleet = new Fleet(site), [a, b] = await fleet.form("ab", "entities.stop-timeout = 2s");
    const [slow, ...quick] = on("b", await fleet.where(a, IDS));
    for (let count = 0; count < 5; count++) fleet.ref(a, slow).tell({ type: "work", millis: 1_500 });
    await site.sleep(20);
    const leaving = b.cluster.leave(), start = site.now();
    await site.sleep(50);
    await fleet.where(a, quick, 200);
    assert.deepEqual(await fleet.where(a, [slow]), ["a"]);
    assert.ok(site.now() - start > 2_900 && site.now() - start < 3_200);
    await leaving;
    assert.deepEqual([fleet.overlaps, fleet.lost.length], [[], 3]);
    assert.match(
      fleet.warnings.join(),
      new RegExp(`1 of Thing did not stop in 2s \\(entities.stop-timeout\\).*: ${slow}`),
    );
  },
);

simulatedTest(
  "a crashed member's messages wait once it is unreachable, and its share moves at its removal",
  5,
  async (site) => {
    const fleet = new Fleet(site), [a, b] = await fleet.form("abc"), before = await fleet.where(b, IDS);
    fleet.crash(a);
    await b.until(({ unreachable }) => unreachable.length === 1);
    await fleet.where(b, [...on("b", before), ...on("c", before)], 100);
    const after = await fleet.where(b, IDS, 30_000);
    assert.deepEqual(b.members, ["b", "c"]);
    assert.deepEqual(IDS.filter((_, at) => after[at] !== before[at]), on("a", before));
    assert.deepEqual(fleet.lost, []);
  },
);

simulatedTest("a node that joins beside a dead member waits only for the ids that it may have", 5, async (site) => {
  const fleet = new Fleet(site), [a, , c] = await fleet.form("abc"), before = await fleet.where(a, IDS);
  fleet.crash(c);
  const d = await fleet.start("d"), alive = IDS.filter((id) => !on("c", before).includes(id));
  assert.ok((await fleet.where(d, alive, 200)).includes("d"));
  await site.sleep(20_000);
  const waiting = fleet.where(d, on("c", before), 30_000);
  await site.sleep(1_000);
  assert.deepEqual(fleet.starts.filter(({ id, host }) => host === "d" && !alive.includes(id)), []);
  assert.ok((await waiting).includes("d"));
});

simulatedTest(
  "a member that cannot renew its lease stops its entities, and serves again when it can",
  5,
  async (site) => {
    const fleet = new Fleet(site), [a, b] = await fleet.form("ab"), ids = on("b", await fleet.where(a, IDS));
    const heal = site.registry.cut(coreOf(b.system));
    await site.sleep(5_100);
    assert.deepEqual(ids.flatMap((id) => fleet.running.get(id)), []);
    const calls = Promise.all([fleet.where(a, ids, 10_000), fleet.where(b, ids, 10_000)]);
    await site.sleep(3_000);
    assert.deepEqual(ids.flatMap((id) => fleet.running.get(id)), []);
    heal();
    assert.deepEqual([...new Set((await calls).flat())], ["b"]);
  },
);

simulatedTest("a member that is downed stops its entities, and its messages become dead letters", 5, async (site) => {
  const fleet = new Fleet(site), [a, b] = await fleet.form("ab"), ids = on("b", await fleet.where(a, IDS));
  await a.cluster.down(b.address);
  await site.sleep(100);
  assert.deepEqual(ids.flatMap((id) => fleet.running.get(id)), []);
  await assert.rejects(fleet.where(b, ["id-0"]), /this node is no longer a member of the cluster/);
  assert.deepEqual([...new Set(await fleet.where(a, IDS))], ["a"]);
});

simulatedTest("a message for a crashed member is refused by the next node at its address", 5, async (site) => {
  const fleet = new Fleet(site, { role: "host" }), [a, b] = await fleet.form("ab", "cluster.roles = [host]");
  const [id] = on("b", await fleet.where(a, IDS)), hear = a.delayNews();
  fleet.crash(b);
  await fleet.start("b");
  await assert.rejects(fleet.where(a, [id]), /its node has been restarted/);
  hear();
});

simulatedTest("a leaving node's last messages arrive, though their host begins to leave too", 3, async (site) => {
  const fleet = new Fleet(site), [a, b] = await fleet.form("abc"), ids = on("b", await fleet.where(a, IDS));
  clusterService(a.system, "last", {
    changed() {},
    async beforeLeave() {
      await site.sleep(200); // its entities are handed over by now
      const hear = a.delayNews();
      void b.cluster.leave();
      await site.sleep(50);
      for (const id of ids) fleet.ref(a, id).tell({ type: "note", from: "a", number: 1 });
      site.schedule(100, remotingOf(b.system)!.faults!.hold(a.address));
      hear();
    },
  });
  await a.cluster.leave();
  await site.sleep(1_000);
  assert.deepEqual([fleet.lost, fleet.checkOrder()], [[], ids.length]);
});

simulatedTest("a node that has left can still call entities", 5, async (site) => {
  const fleet = new Fleet(site), [, b] = await fleet.form("abc");
  await b.cluster.leave();
  assert.deepEqual([...new Set(await fleet.where(b, IDS))].sort(), ["a", "c"]);
  await fleet.start("d");
  await site.sleep(100);
  assert.ok((await fleet.where(b, IDS)).includes("d"));
});

simulatedTest("hand-over messages that are lost are sent again", 10, async (site) => {
  const fleet = new Fleet(site), [a] = await fleet.form("a");
  await fleet.where(a, IDS);
  const b = await fleet.start("b");
  b.fault("blackhole", [a]);
  const calls = fleet.where(b, IDS, 10_000);
  await site.sleep(4_500);
  assert.match(fleet.warnings.join(), /Messages for Thing are waiting: the hand-over has not been confirmed by .*@a:1/);
  assert.ok(fleet.starts.every(({ host }) => host === "a"));
  b.fault("passThrough", [a]);
  await calls.catch(() => {}); // those that were sent into the blackhole
  assert.ok((await fleet.where(b, IDS)).includes("b"));
  assert.deepEqual(fleet.overlaps, []);
});

simulatedTest("only members that have the role and have started the extension host entities", 3, async (site) => {
  const fleet = new Fleet(site, { role: "shop" }), [front] = await fleet.form("f");
  await (await site.start("idle", "cluster.roles = [shop]")).cluster.join();
  const waiting = fleet.where(front, IDS, 10_000);
  await site.sleep(4_000);
  assert.deepEqual(fleet.warnings, ["Messages for Thing are waiting: no member with the role shop has started Thing"]);
  await fleet.start("s", "cluster.roles = [shop]");
  assert.deepEqual([...new Set(await waiting)], ["s"]);
});

simulatedTest("messages wait until the node has joined, and a warning says so", 1, async (site) => {
  const fleet = new Fleet(site), node = await site.start("a"), log: string[] = [];
  Object.assign(coreOf(node.system), { logLevel: "WARNING", logSink: ({ message }: Error) => log.push(message) });
  const waiting = fleet.where(node, ["x"]);
  await site.sleep(4_000);
  assert.match(log.join(), /^Messages for Thing are waiting: this node has not joined the cluster\. Call Cluster/);
  await node.cluster.join();
  assert.deepEqual(await waiting, ["a"]);
});

simulatedTest("a handler's error reaches a caller on another node at once", 2, async (site) => {
  const Broken = defineEntity(
    "Broken",
    () => Behaviors.receive((_: { replyTo: never }) => Promise.reject(new RangeError("no"))),
    {
      role: "host",
    },
  );
  const nodes = await Promise.all([site.start("a"), site.start("b", "cluster.roles = [host]")]);
  for (const { system } of nodes) await Cluster.get(system).join().then(() => Broken.ready(system));
  const start = site.now();
  await assert.rejects(Broken.get(nodes[0].system).ref("x").call({}), new RangeError("no"));
  assert.ok(site.now() - start < 100);
});

simulatedTest(
  "a singleton runs on the oldest host, stays there at a join, and moves at a leave or a crash",
  10,
  async (site) => {
    const fleet = new Fleet(site, {}, { stopTakes: 500 }), nodes = await fleet.form("abc"), [a, b, c] = nodes;
    for (const { system } of nodes) await fleet.Leader.ready(system);
    await site.sleep(100);
    const hosts = () => fleet.starts.map(({ host }) => host), { ref } = fleet.Leader.get(c.system);
    assert.deepEqual([hosts(), await ref.call({ type: "where" })], [["a"], "a"]);
    await a.system.terminate();
    await site.sleep(100);
    assert.deepEqual(hosts(), ["a", "b"]);
    fleet.crash(b);
    await c.until(({ members }) => members.length === 1);
    await site.sleep(1);
    assert.deepEqual([hosts(), fleet.overlaps], [["a", "b", "c"], []]);
  },
);

simulatedTest("entities that ran before the Cluster extension started are stopped, with a warning", 3, async (site) => {
  const fleet = new Fleet(site), [a] = await fleet.form("a"), log: string[] = [];
  const system = await site.startSystem("b");
  Object.assign(coreOf(system), { logLevel: "WARNING", logSink: ({ message }: Error) => log.push(message) });
  assert.deepEqual(new Set(await fleet.where({ system }, IDS)), new Set("b"));
  const joining = Cluster.get(system).join(), waiting = fleet.where({ system }, IDS);
  await joining;
  assert.deepEqual(await waiting, await fleet.where(a, IDS));
  assert.deepEqual([...fleet.running.values()].filter((hosts) => hosts.length !== 1), []);
  assert.match(log.join(), /^Thing ran on this node before its Cluster extension started/);
});

simulatedTest(
  "a singleton that config lists before Cluster does not start until the node has joined",
  3,
  async (site) => {
    const fleet = new Fleet(site), Slow = defineExtension("Slow", () => ({ start: () => site.sleep(2_000) }));
    const system = await site.startSystem("a", "extensions = [Leader, Slow, Cluster]", [{
      extensions: [fleet.Leader, Slow],
    }]);
    await site.sleep(100);
    assert.deepEqual(fleet.starts, []);
    await Cluster.get(system).join();
    await site.sleep(1);
    assert.equal(fleet.starts.length, 1);
  },
);

simulatedTest(
  "an entity that stops itself as it is handed over still handles the messages behind that",
  10,
  async (site) => {
    const fleet = new Fleet(site), [a, b] = await fleet.form("ab"), [id] = on("b", await fleet.where(a, IDS));
    const ref = fleet.ref(a, id);
    ref.tell({ type: "work", millis: 500 });
    ref.tell(PoisonPill);
    const queued = ref.call({ type: "where" });
    await site.sleep(50);
    const start = site.now();
    await b.cluster.leave();
    assert.deepEqual([await queued, await fleet.where(a, [id]), fleet.overlaps], ["b", ["a"], []]);
    assert.ok(site.now() - start < 1_000);
  },
);

simulatedTest(
  "a singleton that is started just before Cluster runs on one node, and with no cluster it runs too",
  3,
  async (site) => {
    const fleet = new Fleet(site), systems = await Promise.all([..."abc"].map((host) => site.startSystem(host)));
    for (const system of systems) await fleet.Leader.ready(system);
    await site.sleep(100);
    for (const system of systems.slice(0, 2)) await Cluster.get(system).join();
    await site.sleep(100);
    assert.deepEqual(fleet.starts.map(({ host }) => host), ["a"]);
    await site.sleep(1_000);
    assert.deepEqual(fleet.starts.map(({ host }) => host), ["a", "c"]);
  },
);

Deno.test("ids are placed evenly, and as every release places them", () => {
  const hosts = [..."abcde"].map((host, uid) => ({ uid, seed: hashOf(`troupe://app@${host}:1`) }));
  const placement = new Placement(1, hosts, false), owners = idsUpTo(10_000).map((id) => placement.ownerOf(id)!.uid);
  for (const { uid } of hosts) assert.ok(Math.abs(owners.filter((owner) => owner === uid).length - 2_000) < 150);
  assert.equal(owners.slice(0, 30).join(""), "213331134324234232113433044412");
});
