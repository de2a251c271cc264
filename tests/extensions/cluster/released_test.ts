// A cluster is upgraded one node at a time, so nodes of the last release and of today must share it.
import assert from "node:assert/strict";
import { ActorSystem, Behaviors } from "@troupe/troupe";
import { clusterRouter } from "../../../extensions/cluster/mod.ts";
import { defineEntity } from "../../../extensions/entities/mod.ts";
import { natsTest, startNats } from "../../support/nats.ts";
import { releasedTest, startReleased } from "../../support/released.ts";
import { Node } from "./support.ts";

const TIMING =
  "cluster { heartbeat-interval = 200ms, unreachable-after = 8s, auto-down-unreachable-after = 5 minutes }";

/** Joins its argument, or starts a cluster. Then it obeys lines such as "sees 3" and answers each with one line. */
const RELEASED_NODE = `
  import { createInterface } from "node:readline";
  import { ActorSystem, Behaviors } from "@troupe/troupe";
  import { Cluster, clusterRouter } from "@troupe/troupe/extensions";
  const system = await ActorSystem.create("app", { ambient: false, config: Deno.args[0] }), cluster = Cluster.get(system);
  system.actorOf(Behaviors.receive((_, sender) => sender.tell("old")), "worker");
  await cluster.join(Deno.args[1] ?? system.address);
  console.log(String(system.address));
  const commands = {
    async sees(members) {
      while (cluster.state.members.length !== Number(members)) await system.scheduler.sleep(10);
      return cluster.state.members.flatMap(({ roles }) => roles).join();
    },
    ask: (role) => system.actorOf(clusterRouter("/user/worker", { role })).ask("who", { timeout: "1m" }),
    down: (address) => cluster.down(address).then(() => "downed"),
    end: () => system.terminate().then(() => "ended"),
  };
  for await (const line of createInterface({ input: process.stdin })) {
    const [name, argument] = line.split(" ");
    console.log(await commands[name](argument));
  }`;

const Places = defineEntity(
  "Place",
  () => Behaviors.setup(({ self }) => Behaviors.receive((_: string, sender) => sender.tell(`${self}`))),
);

async function shareCluster(transport: string, first: "old" | "new") {
  await using stack = new AsyncDisposableStack();
  const configOf = (role: string) => `loglevel = OFF\n${transport}\n${TIMING}\ncluster.roles = [${role}]`;
  let contact: string | undefined;
  const startOld = async (role: string) => {
    const program = stack.use(startReleased(RELEASED_NODE, [configOf(role), ...contact ? [contact] : []]));
    const address = await program.nextLine();
    contact ??= address;
    return { address, program, ask: (line: string) => program.send(line).then(() => program.nextLine()) };
  };
  const startNew = async (role: string) => {
    const node = stack.use(
      new Node(await ActorSystem.create("app", { ambient: false, config: `${configOf(role)}, test.strict = on` })),
    );
    node.system.actorOf(Behaviors.receive((_, sender) => sender.tell("new")), "worker");
    Places.get(node.system);
    await node.cluster.join(contact ??= `${node.address}`);
    return node;
  };
  const early = first === "old" ? await startOld("o1") : undefined;
  const n1 = await startNew("n1"), o1 = early ?? await startOld("o1"), n2 = await startNew("n2");
  await n1.until(({ members }) => members.length === 3);
  const ids = Array.from({ length: 40 }, (_, index) => `${index}`);
  const askAll = () => Promise.all(ids.map((id) => Places.get(n1.system).ref(id).ask("where", { timeout: "1m" })));
  const placed = await askAll();
  const o2 = await startOld("o2"); // its join rewrites the list, with the new nodes' services in it
  await n1.until(({ members }) => members.length === 4);
  const roles = n1.cluster.state.members.flatMap(({ roles }) => roles).join();
  assert.deepEqual([await o1.ask("sees 4"), await o2.ask("sees 4")], [roles, roles]);
  assert.equal(await o1.ask("ask n2"), "new");
  const router = n1.system.actorOf(clusterRouter("/user/worker", { role: "o2" }));
  assert.equal(await router.ask("who", { timeout: "1m" }), "old");

  o2.program.kill();
  await n1.until(({ cluster }) => cluster.state.unreachable.some(({ roles }) => roles[0] === "o2"));
  assert.equal(await o1.ask(`down ${o2.address}`), "downed");
  await n1.until(({ members }) => members.length === 3);
  assert.deepEqual(await askAll(), placed, "the old nodes' writes of the list moved no entity");

  await n2.system.terminate();
  assert.equal(await o1.ask("sees 2"), first === "old" ? "o1,n1" : "n1,o1");
  await askAll();
  assert.equal(await o1.ask("end"), "ended");
  if (first === "new") await n1.until(({ members }) => members.length === 1);
}

for (const first of ["old", "new"] as const) {
  releasedTest(
    `released and current nodes share the registry of a first node that is ${first}`,
    () => shareCluster("remote.transport = tcp", first),
  );

  natsTest(`released and current nodes share JetStream buckets that were made by a node that is ${first}`, async () => {
    await using nats = await startNats({ jetstream: true });
    await shareCluster(nats.config, first);
  });
}
