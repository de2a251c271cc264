import assert from "node:assert/strict";
import { Kvm } from "@nats-io/kv";
import { ActorSystem, LogEvent } from "@troupe/troupe";
import { coreOf } from "../../../actor/actor_system.ts";
import { natsConnectionOf } from "../../../actor/remote/handle.ts";
import { MemberRemoved } from "../../../extensions/cluster/mod.ts";
import { type NatsOptions, natsTest, startNats } from "../../support/nats.ts";
import { allSee, form, Node } from "./support.ts";

const QUICK = "cluster { heartbeat-interval = 200ms, unreachable-after = 2s, auto-down-unreachable-after = 2 minutes }";
const SHORT_LEASE = "cluster.auto-down-unreachable-after = 4s";

const bucketsOf = (system: ActorSystem) => new Kvm(natsConnectionOf(system) as never);

async function startSite(options: NatsOptions = {}) {
  const stack = new AsyncDisposableStack(), nats = stack.use(await startNats({ jetstream: true, ...options }));
  const start = async (host: string, extra = "", name = "app") => {
    const config =
      `loglevel = OFF, test.strict = on, remote { host = ${host}, port = 1 }\n${nats.config}\n${QUICK}\n${extra}`;
    return stack.use(new Node(await ActorSystem.create(name, { ambient: false, config })));
  };
  return { nats, start, [Symbol.asyncDispose]: () => stack.disposeAsync() };
}

natsTest("50 systems that join at once agree on one list, and see each other leave", async () => {
  await using site = await startSite();
  const hosts = Array.from({ length: 50 }, (_, index) => `n${index}`);
  const timing = "cluster { heartbeat-interval = 1s, unreachable-after = 30s, join-timeout = 2 minutes }";
  const nodes = await Promise.all(hosts.map((host) => site.start(host, timing)));
  await Promise.all(nodes.map(({ cluster }) => cluster.join()));
  await allSee(nodes, ({ members }) => members.length === 50);
  assert.deepEqual(nodes[0].members.toSorted(), hosts.toSorted());
  for (const node of nodes) assert.deepEqual(node.cluster.state, nodes[0].cluster.state);

  const [stayer, ...leavers] = nodes;
  await Promise.all(leavers.map(({ cluster }) => cluster.leave()));
  await stayer.until(({ members }) => members.length === 1);
  for (const host of hosts.slice(1)) assert.deepEqual(stayer.heardOf(host), ["MemberUp", "MemberRemoved left"]);
});

natsTest("the cluster outlives its first node, which downs itself before it is removed", async () => {
  await using site = await startSite();
  const [a, b, c] = await form([..."abc"], (host) => site.start(host, SHORT_LEASE));
  const wasTerminated: boolean[] = [];
  b.system.eventStream.subscribe(() => wasTerminated.push(a.cluster.isTerminated), MemberRemoved);
  a.stopDead();
  await allSee([b, c], ({ members }) => members.length === 2);
  assert.deepEqual(wasTerminated, [true]);
  assert.deepEqual(b.heardOf("a").slice(-2), ["UnreachableMember", "MemberRemoved expired"]);
  const again = await site.start("a", SHORT_LEASE);
  await again.cluster.join();
  assert.deepEqual(again.members, ["b", "c", "a"]);
});

natsTest("members sit out a restart of the server", async () => {
  await using site = await startSite();
  const nodes = await form([..."abc"], site.start), { members } = nodes[0].cluster.state;
  await site.nats.kill(0);
  await allSee(nodes, ({ unreachable }) => unreachable.length === 2);
  await site.nats.restart(0);
  await allSee(nodes, ({ unreachable }) => unreachable.length === 0);
  assert.deepEqual(nodes[0].cluster.state.members, members);
  await nodes[2].cluster.leave();
  await allSee(nodes.slice(0, 2), ({ members }) => members.length === 2);
});

natsTest("members that lose the server down themselves, and leave no trace in the next cluster", async () => {
  await using site = await startSite();
  const start = (host: string) => site.start(host, "cluster.auto-down-unreachable-after = 2s");
  const nodes = await form([..."ab"], start);
  await site.nats.kill(0);
  await Promise.all(nodes.map(({ cluster }) => cluster.whenTerminated));
  assert.equal(nodes[0].heardOf("a").at(-1), "MemberRemoved expired");
  await site.nats.restart(0);
  const next = await start("c"), leases = await bucketsOf(next.system).open("troupe_leases_app");
  while ((await leases.status()).values > 0) await next.system.scheduler.sleep(20); // expiry is silent
  await next.cluster.join();
  assert.deepEqual([next.members, next.heardOf("a"), next.heardOf("b")], [["c"], [], []]);
});

natsTest("with three replicas, the cluster outlives the server that leads its leases", async () => {
  await using site = await startSite({ servers: 3 });
  const start = (host: string) => site.start(host, "cluster { jetstream.replicas = 3, join-timeout = 90s }");
  const nodes = await form([..."abc"], start), { members } = nodes[0].cluster.state;
  const leases = await bucketsOf(nodes[0].system).open("troupe_leases_app");
  const { replicas, streamInfo } = await leases.status();
  assert.equal(replicas, 3);
  await site.nats.kill(Number(streamInfo.cluster!.leader!.slice(1)));
  nodes.push(await start("d"));
  await nodes[3].cluster.join();
  await allSee(nodes, ({ members, unreachable }) => members.length === 4 && unreachable.length === 0);
  assert.deepEqual(nodes[0].cluster.state.members.slice(0, 3), members);
});

natsTest("clusters with other names or subject prefixes stay apart", async () => {
  await using site = await startSite();
  const names = [["troupe", "app"], ["troupe", "app_x"], ["troupe.app", "app"], ["troupe_2e_app", "app"]];
  const nodes = await Promise.all(
    names.map(([prefix, name], index) => site.start(`n${index}`, `remote.nats.subject-prefix = "${prefix}"`, name)),
  );
  for (const node of nodes) await node.cluster.join();
  for (const node of nodes) await node.cluster.down(`troupe://${node.system.name}@nobody:1`); // reads the list
  assert.deepEqual(nodes.map(({ members }) => members), [["n0"], ["n1"], ["n2"], ["n3"]]);
});

natsTest("a bucket that holds something else is refused, and left as it is", async () => {
  await using site = await startSite();
  const node = await site.start("a");
  const bucket = await bucketsOf(node.system).create("troupe_members_app");
  await bucket.put("list", '{"format":2}');
  await assert.rejects(node.cluster.join(), /Cannot join the cluster: .*not a member list in format 1/);
  assert.equal((await bucket.get("list"))!.string(), '{"format":2}');
});

natsTest("a member that can renew its lease but not read the list says so", async () => {
  await using site = await startSite();
  const [{ system }] = await form(["a"], site.start);
  Object.assign(coreOf(system), { logLevel: "WARNING", logSink: () => {} });
  const warned = new Promise((resolve) => {
    system.eventStream.subscribe(({ message }) => message.includes("cannot follow") && resolve(message), LogEvent);
  });
  await (await bucketsOf(system).open("troupe_members_app")).destroy();
  assert.match(`${await warned}`, /the list of JetStream \(bucket troupe_members_app\): stream not found/);
});

natsTest("an account that requires a size limit gets buckets with one, and others get none", async () => {
  const account = (name: string, limits: string) =>
    `${name} { jetstream { max_file: 8MB, ${limits} }, users: [{ user: ${name}, password: secret }] }`;
  const accounts = [account("limited", "max_bytes_required: true"), account("free", "")];
  await using site = await startSite({ serverConfig: `accounts { ${accounts.join(", ")} }` });
  const login = (user: string) => `remote.nats { user = ${user}, password = secret }`;
  const greedy = await site.start(
    "x",
    `${login("limited")}\ncluster { jetstream.max-bytes = 1 GiB, join-timeout = 1ms }`,
  );
  await assert.rejects(greedy.cluster.join(), /Lower cluster\.jetstream\.max-bytes/);
  for (const [user, limit] of [["limited", 2 ** 20], ["free", -1]] as const) {
    const [{ system }] = await form([..."ab"], (host) => site.start(host, login(user)));
    for (const name of ["troupe_members_app", "troupe_leases_app"]) {
      assert.equal((await (await bucketsOf(system).open(name)).status()).max_bytes, limit);
    }
  }
});

natsTest("replicas on a single server are refused", async () => {
  await using site = await startSite();
  const { cluster } = await site.start("a", "cluster.jetstream.replicas = 3");
  await assert.rejects(cluster.join(), /Cannot join the cluster: cluster.jetstream.replicas is above 1/);
});

natsTest("without JetStream a join says what to do, and the first node can keep the list", async () => {
  await using site = await startSite({ jetstream: false });
  await assert.rejects(
    (await site.start("x")).cluster.join(),
    /no JetStream: start it with -js, or set cluster.registry/,
  );
  const [, b] = await form([..."ab"], (host) => site.start(host, "cluster.registry = first-node"));
  assert.deepEqual(b.members, ["a", "b"]);
});
