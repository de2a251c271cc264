import assert from "node:assert/strict";
import { inspect } from "node:util";
import { ActorPath, ActorSystem, LogEvent } from "@troupe/troupe";
import { coreOf } from "../../../actor/actor_system.ts";
import { Cluster, clusterRouter } from "../../../extensions/cluster/mod.ts";
import { allSee, type Node, simulatedTest } from "./support.ts";

const SEEDS = 'cluster.seed-nodes = ["troupe://app@a:1", "troupe://app@b:1"]';

function logOf({ system }: Node): string[] {
  const lines: string[] = [];
  Object.assign(coreOf(system), { logLevel: "INFO", logSink: () => {} });
  system.eventStream.subscribe(({ level, message }) => lines.push(`${level} ${message}`), LogEvent);
  return lines;
}

simulatedTest("seed nodes can start in any order, later than the join timeout too", 3, async (site) => {
  const c = await site.start("c", SEEDS), b = await site.start("b", SEEDS), log = logOf(c);
  await site.sleep(45_000);
  assert.deepEqual([b.members, c.members], [[], []]);
  assert.match(log.at(-1)!, /^WARNING Cannot join the cluster in 30s .*@a:1 does not answer.*@b:1 has not joined/);
  assert.deepEqual(log.filter((line) => line.includes("not delivered")), []);
  const a = await site.start("a", SEEDS);
  await c.cluster.join();
  await allSee([a, b, c], ({ members }) => members.length === 3);
});

simulatedTest("a node can join through any member, and joining again changes nothing", 3, async (site) => {
  const [a, b] = await site.form(["a", "b"]), c = await site.start("c");
  await Promise.all([c.cluster.join("troupe://app@b:1"), c.cluster.join(b.address)]);
  await c.cluster.join(c.address);
  await site.sleep(2_000);
  assert.deepEqual([a.members, c.members, a.heardOf("c")], [["a", "b", "c"], ["a", "b", "c"], ["MemberUp"]]);
});

simulatedTest("a join that times out says why, and can be tried again", 3, async (site) => {
  const a = await site.start("a"), b = await site.start("b", "cluster.join-timeout = 3s");
  await assert.rejects(b.cluster.join(a.address), {
    message: "Cannot join the cluster in 3s (cluster.join-timeout): troupe://app@a:1 has not joined a cluster " +
      "(the first node must join its own address)",
  });
  await Promise.all([b.cluster.join(a.address), a.cluster.join(a.address)]);
  assert.ok(b.members.includes("b"));
});

simulatedTest("a join through another address is tried while an earlier join is pending", 5, async (site) => {
  const [a] = await site.form(["a"]), outsider = await site.start("x"), b = await site.start("b");
  const joins = [b.cluster.join(outsider.address), b.cluster.join("troupe://app@nobody:1"), b.cluster.join(a.address)];
  await Promise.all(joins);
  await site.sleep(30_000);
  assert.deepEqual([a.members, b.members, a.heardOf("b")], [["a", "b"], ["a", "b"], ["MemberUp"]]);
});

simulatedTest("pending joins into two clusters make the node a member of only one", 10, async (site) => {
  const [a] = await site.form(["a"]), [b] = await site.form(["b"]), c = await site.start("c");
  await Promise.all([c.cluster.join(a.address), c.cluster.join(b.address)]);
  await site.sleep(5_000);
  assert.deepEqual([a.members, b.members, c.members], [["a", "c"], ["b"], ["a", "c"]]);
});

simulatedTest("each pending join fails with its own address and at its own time", 1, async (site) => {
  const x = await site.start("x"), y = await site.start("y"), b = await site.start("b", "cluster.join-timeout = 3s");
  const first = assert.rejects(b.cluster.join(x.address), /: troupe:\/\/app@x:1 has not joined[^;]*$/);
  await site.sleep(2_000);
  const start = site.now();
  await assert.rejects(b.cluster.join(y.address), /: troupe:\/\/app@y:1 has not joined[^;]*$/);
  assert.ok(site.now() - start >= 3_000);
  await first;
});

simulatedTest("leave(undefined) warns, and under test.strict throws and changes nothing", 1, async (site) => {
  const [a] = await site.form(["a"]), log: string[] = [];
  await assert.rejects(a.cluster.leave(undefined), /cluster\.leave\(undefined\) takes this node out.*test\.strict/);
  assert.deepEqual(a.members, ["a"]);
  const [b] = await site.form(["b"], "test.strict = off");
  coreOf(b.system).strict.print = (warning) => log.push(warning);
  await b.cluster.leave(undefined);
  assert.ok(b.cluster.isTerminated);
  assert.match(log.join(), /call leave\(\) with no argument/);
});

Deno.test("a password that is given in place of an address stays out of the error", async () => {
  const url = "nats://user:hunter2@host:4222", config = "loglevel = OFF, remote.transport = tcp";
  const isClean = (error: Error) => /^Cannot /.test(error.message) && !inspect(error).includes("hunter2");
  await using system = await ActorSystem.create("app", { ambient: false, config });
  for (const given of [url, new URL(url), [url]] as never[]) {
    for (const verb of ["join", "leave", "down"] as const) {
      await assert.rejects(Cluster.get(system)[verb](given), isClean);
    }
    assert.throws(() => clusterRouter(given), isClean);
    assert.throws(() => clusterRouter("/user/a", { role: [given] as never }), isClean);
  }
  for (const key of ["seed-nodes = [URL]", "seed-nodes = URL", "registry = URL", "auto-down-unreachable-after = URL"]) {
    const line = `cluster.${key.replace("URL", `"${url}"`)}`;
    await using other = await ActorSystem.create("app", { ambient: false, config: `${config}\n${line}` });
    assert.throws(() => Cluster.get(other), (error: Error) => !inspect(error).includes("hunter2"));
  }
});

simulatedTest("a node that terminates at any point of its join is not left in the list", 20, async (site) => {
  const [a] = await site.form(["a"]), b = await site.start("b");
  const joining = b.cluster.join(a.address);
  await site.sleep(site.random() * 20);
  await b.system.terminate();
  await joining.catch((error) =>
    assert.match(error.message, /^Cannot join the cluster: this node left, or its system/)
  );
  await site.sleep(30_000);
  assert.deepEqual(a.members, ["a"]);
});

simulatedTest("a join that cannot work fails at once", 1, async (site) => {
  const [a] = await site.form(["a"]),
    { cluster } = await site.start("b", "cluster { unreachable-after = 8s, registry = first-node }");
  const start = site.now();
  await assert.rejects(cluster.join(), /Cannot join the cluster: pass a member's address/);
  await assert.rejects(cluster.join("a:1"), /Cannot read the address "a:1"/);
  await assert.rejects(cluster.join("troupe://app"), /Cannot join troupe:\/\/app: pass troupe:\/\/app@host:port/);
  await assert.rejects(cluster.join("troupe://other@a:1"), /all members have one system name, and this node's is app/);
  await assert.rejects(cluster.join(new ActorPath(a.address) as never), /pass its \.address/);
  await assert.rejects(cluster.down(undefined as never), /Cannot down undefined/);
  await assert.rejects(cluster.join(a.address), /its leases last 27s, but this node's would last 30s/);
  assert.ok(site.now() - start < 1_000);
});

Deno.test("bad settings are refused with their key", async () => {
  const cases: [string, RegExp][] = [
    ["remote.transport = off", /remoting is off\. Set remote\.transport/],
    ["cluster.registry = jetstream", /it needs remote\.transport = nats/],
    ["cluster.registry = gossip", /cluster\.registry.*one of auto, first-node, jetstream/],
    [
      "cluster.heartbeat-interval = 3s",
      /cluster\.unreachable-after.*at least twice cluster\.heartbeat-interval \(6s\)/,
    ],
    ["cluster.heartbeat-interval = 0", /cluster\.heartbeat-interval.*positive/],
    ["cluster.auto-down-unreachable-after = on", /cluster\.auto-down-unreachable-after.*or off/],
    ["cluster.auto-down-unreachable-after = -1s", /cluster\.auto-down-unreachable-after.*or off/],
    ['cluster.seed-nodes = ["host:1"]', /Cannot read the address "host:1".*cluster\.seed-nodes, at /],
    ['cluster.seed-nodes = ["troupe://other@host:1"]', /seed node troupe:\/\/other@host:1: all members have one/],
    ["cluster.jetstream.max-bytes = 100", /cluster\.jetstream\.max-bytes.*at least 64 KiB/],
    ["cluster.jetstream.replicas = 7", /cluster\.jetstream\.replicas.*from 1 to 5/],
  ];
  for (const [line, expected] of cases) {
    await using system = await ActorSystem.create("app", { ambient: false, config: `remote.transport = tcp\n${line}` });
    assert.throws(() => Cluster.get(system), expected);
  }
});

Deno.test("importing the extension loads no NATS client and no codec", async () => {
  const seen = new Set<string>(), packages: string[] = [];
  const visit = async (url: URL) => {
    if (seen.has(url.href)) return;
    seen.add(url.href);
    for (const [, name] of (await Deno.readTextFile(url)).matchAll(/^(?:import|export) (?!type )[^;]*?"([^"]*)";/gm)) {
      if (name.startsWith(".")) await visit(new URL(name, url));
      else if (/^(@nats-io|cbor)/.test(name)) packages.push(name);
    }
  };
  await visit(new URL("../../../extensions/cluster/mod.ts", import.meta.url));
  assert.deepEqual(packages, []);
  await visit(new URL("../../../extensions/cluster/jetstream/open.ts", import.meta.url));
  assert.ok(packages.includes("@nats-io/kv" as never), "the scan can find one");
});
