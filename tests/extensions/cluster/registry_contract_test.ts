import assert from "node:assert/strict";
import { ActorSystem } from "@troupe/troupe";
import { coreOf } from "../../../actor/actor_system.ts";
import { type Registry, RegistryRefusal, type StoredList } from "../../../extensions/cluster/registry.ts";
import { chooseRegistry } from "../../../extensions/cluster/registry_choice.ts";
import { readClusterSettings } from "../../../extensions/cluster/settings.ts";
import { SimulatedRegistry } from "../../../extensions/cluster/simulated_registry.ts";
import { natsTest, startNats } from "../../support/nats.ts";

const HOUR = 3_600_000;

/** Gives clients of one new registry, each in a system of its own. */
type Open = (leaseDuration?: number) => Promise<Registry>;

const CONTRACT: Record<string, (open: Open) => Promise<void>> = {
  async "the list changes only by compare-and-set"(open) {
    const a = await open(), b = await open();
    assert.equal(await b.readList(0), undefined);
    assert.equal(await a.writeList("early", 1), undefined);
    const first = (await a.writeList("one", 0))!;
    assert.equal(await b.writeList("late", 0), undefined);
    assert.deepEqual(await b.readList(0), { revision: first, text: "one" });
    assert.equal(await b.readList(first), undefined);
    const second = (await b.writeList("two ü\n", first))!, third = (await b.writeList("three ü\n", second))!;
    assert.ok(first > 0 && second > first && third > second);
    assert.equal(await a.writeList("stale", first), undefined);
    assert.deepEqual(await a.readList(first), { revision: third, text: "three ü\n" });
  },

  async "one of several racing writes wins"(open) {
    const a = await open(), b = await open(), clients = [a, b, a, b, a];
    for (let round = 0, revision = 0; round < 10; round++) {
      const outcomes = await Promise.all(clients.map((client, index) => client.writeList(`${index}`, revision)));
      assert.equal(outcomes.filter((outcome) => outcome !== undefined).length, 1);
      const winner = outcomes.findIndex((outcome) => outcome !== undefined);
      revision = outcomes[winner]!;
      assert.deepEqual(await clients[0].readList(0), { revision, text: `${winner}` });
    }
  },

  async "the holder of a lease hears of a new list"(open) {
    const a = await open(), b = await open();
    const heard = new Promise<StoredList>((resolve) => b.watchList(resolve));
    await b.renewLease("b", 0);
    const revision = await a.writeList("7 news\n", 0);
    assert.deepEqual(await heard, { revision, text: "7 news\n" });
  },

  async "leases change only by compare-and-set, and share one sequence of revisions"(open) {
    const a = await open(), b = await open();
    assert.equal(await a.readLease("x"), undefined);
    const x1 = (await a.renewLease("x", 0))!, y = (await b.renewLease("y", 0))!, x2 = (await a.renewLease("x", x1))!;
    assert.ok(0 < x1 && x1 < y && y < x2);
    assert.equal(await a.renewLease("x", x1), undefined);
    assert.equal(await a.renewLease("x", 0), undefined);
    assert.equal(await b.readLease("x"), x2);
    await b.releaseLease("x");
    assert.equal(await a.readLease("x"), undefined);
    assert.equal(await a.renewLease("x", x2), undefined);
    assert.equal(await a.readLease("y"), y);
  },

  async "a lease expires, no sooner than its duration, and cannot be renewed afterwards; the list stays"(open) {
    const a = await open(300), askedAt = performance.now();
    const stored = await a.writeList("list", 0), revision = (await a.renewLease("x", 0))!;
    // Expiry is silent, so there is no event to wait for.
    while (await a.readLease("x") !== undefined) await new Promise((resolve) => setTimeout(resolve, 20));
    assert.ok(performance.now() - askedAt >= 300);
    assert.equal(await a.renewLease("x", revision), undefined);
    assert.deepEqual(await a.readList(0), { revision: stored, text: "list" });
  },

  async "an id stands for its own lease and no other"(open) {
    const a = await open(), ids = ["a.b", "a.*", "a.>", ">", "*", "a b", "a_2e_b", "a..b", "", "ü", "a\r\nPUB x 0"];
    const revisions = [];
    for (const id of ids) revisions.push(await a.renewLease(id, 0));
    assert.ok(revisions.every((revision) => revision !== undefined));
    assert.deepEqual(await Promise.all(ids.map((id) => a.readLease(id))), revisions);
    for (const id of ids.slice(1)) await a.releaseLease(id);
    assert.equal(await a.readLease("a.b"), revisions[0]);
  },

  async "a client with another lease duration is refused"(open) {
    await open(Infinity);
    await open(Infinity);
    await assert.rejects(open(HOUR), (error: Error) => {
      assert.match(error.message, /its leases last for ever, but this node's would last 1h/);
      return error instanceof RegistryRefusal;
    });
  },
};

/** A new NATS cluster turns buckets down until its servers have found each other, and has no event for that. */
async function whenReady(open: () => Promise<Registry>): Promise<Registry> {
  for (let tries = 1;; tries++) {
    try {
      return await open();
    } catch (error) {
      if (error instanceof RegistryRefusal || tries === 300) throw error;
      await new Promise((resolve) => setTimeout(resolve, 100));
    }
  }
}

async function checkContract(t: Deno.TestContext, config: string, description: RegExp, only = /./) {
  for (const [index, [name, check]] of Object.entries(CONTRACT).entries()) {
    if (!only.test(name)) continue;
    await t.step(name, async () => {
      await using systems = new AsyncDisposableStack();
      let first: ActorSystem | undefined, simulated: SimulatedRegistry | undefined;
      await check(async (leaseDuration = HOUR) => {
        const options = { ambient: false, config: `loglevel = OFF\n${config}` };
        const system = systems.use(await ActorSystem.create(`contract${index}`, options));
        (simulated ??= new SimulatedRegistry(coreOf(system).clock)).attach(coreOf(system));
        const settings = { ...readClusterSettings(system.config), leaseDuration, requestTimeout: 15_000 };
        const open = chooseRegistry(coreOf(system), settings, () => undefined), contacts = [(first ??= system).address];
        const registry = await whenReady(() => open(contacts));
        assert.match(registry.description, description);
        return registry;
      });
    });
  }
}

Deno.test("the first node keeps the registry contract", (t) =>
  checkContract(t, "remote.transport = tcp", /first node/));

Deno.test("the simulated registry keeps the registry contract", (t) =>
  checkContract(t, "remote.transport = tcp, cluster.registry = jetstream", /simulated/));

natsTest("JetStream keeps the registry contract", async (t) => {
  await using nats = await startNats({ jetstream: true });
  await checkContract(t, nats.config, /JetStream/);
});

natsTest("JetStream keeps compare-and-set on replicated buckets", async (t) => {
  await using nats = await startNats({ jetstream: true, servers: 3 });
  await checkContract(t, `${nats.config}\ncluster.jetstream.replicas = 3`, /JetStream/, /compare-and-set|racing/);
});
