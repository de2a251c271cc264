// The guards of the lease and of the list, against a registry whose answers the test delays and reorders.
import assert from "node:assert/strict";
import { formatList, parseList } from "../../../extensions/cluster/member_list.ts";
import { provideRegistry } from "../../../extensions/cluster/provided_registry.ts";
import type { Registry, StoredList } from "../../../extensions/cluster/registry.ts";
import { RegistryStore } from "../../../extensions/cluster/registry_store.ts";
import { simulatedTest, type Site } from "./support.ts";

const LEASE = 27_000;

/** Starts a node on `store`. Each request takes effect at once; `answer` decides when the node hears the result. */
async function startOn(site: Site, store: RegistryStore<void>, host: string) {
  const client = {
    answer: <T>(_name: string, result: T): Promise<T> => Promise.resolve(result),
    announce: (_list: StoredList) => {},
  };
  const registry: Registry = {
    description: "the test's registry",
    readList: (known) => client.answer("readList", store.readList(known)),
    writeList: (text, expected) => client.answer("writeList", store.writeList(text, expected)),
    renewLease: (id, expected) => client.answer("renewLease", store.renewLease(id, expected)),
    readLease: (id) => client.answer("readLease", store.readLease(id)),
    releaseLease: (id) => client.answer("releaseLease", store.releaseLease(id)),
    watchList: (listener) => void (client.announce = listener),
    close() {},
  };
  const node = await site.start(
    host,
    "",
    (core) => provideRegistry(core.system, { isDefault: () => true, open: () => registry }),
  );
  return { node, client };
}

const newStore = (site: Site) => new RegistryStore<void>(LEASE, site.schedule, () => {});

for (const skew of [0, -60_000]) {
  simulatedTest(
    `a member counts its lease from its request, not from a slow answer (skew ${skew})`,
    3,
    async (site) => {
      const store = newStore(site), { node, client } = await startOn(site, store, "a");
      await node.cluster.join();
      node.time!.skew(skew); // a clock that is set back stands still
      let renewedAt = 0;
      client.answer = async (name, result) => {
        if (name !== "renewLease") return result;
        renewedAt = site.now();
        client.answer = () => new Promise(() => {});
        await site.sleep(4_000); // longer than the two heartbeats by which the registry's deadline is later
        return result;
      };
      await node.cluster.whenTerminated;
      assert.equal(Math.round(site.now() - renewedAt), LEASE - 2_000);
    },
  );
}

simulatedTest("a member ignores a list that is older than its own", 3, async (site) => {
  const store = newStore(site), a = await startOn(site, store, "a");
  await a.node.cluster.join();
  const withoutB = store.readList(0)!, b = await startOn(site, store, "b");
  await b.node.cluster.join();
  await a.node.until(({ members }) => members.length === 2);
  for (const { client } of [a, b]) client.announce(withoutB);
  assert.deepEqual([a.node.members, a.node.heardOf("b"), b.node.members], [["a", "b"], ["MemberUp"], ["a", "b"]]);
});

simulatedTest("the late answer to a read does not undo a newer announcement", 3, async (site) => {
  const store = newStore(site), [a, b, c] = await Promise.all([..."abc"].map((host) => startOn(site, store, host)));
  await a.node.cluster.join();
  await b.node.cluster.join();
  a.client.answer = (name, result) =>
    name === "readList" ? site.sleep(3_000).then(() => result) : Promise.resolve(result);
  await site.sleep(1_500); // a read that has seen b and not c is now under way
  await c.node.cluster.join();
  a.client.announce(store.readList(0)!);
  await site.sleep(10_000);
  assert.deepEqual(a.node.heardOf("c"), ["MemberUp"]);
});

simulatedTest("a member whose lease the registry has lost ends at its next heartbeat", 3, async (site) => {
  const store = newStore(site), { node } = await startOn(site, store, "a");
  await node.cluster.join();
  store.releaseLease(`${node.address}#${node.cluster.state.members[0].uid}`);
  await site.sleep(1_100);
  assert.deepEqual(node.heardOf("a"), ["MemberUp", "MemberRemoved expired"]);
});

simulatedTest("a join whose write had no answer leaves one member, not two", 3, async (site) => {
  const store = newStore(site), { node, client } = await startOn(site, store, "a"), { answer } = client;
  client.answer = (name, result) => {
    if (name !== "writeList") return answer(name, result);
    client.answer = answer;
    return Promise.reject(new Error("no answer"));
  };
  await node.cluster.join();
  assert.deepEqual([parseList(store.readList(0)!.text).entries.length, node.heardOf("a")], [1, ["MemberUp"]]);
});

simulatedTest("a slow read of a lease does not make its healthy member unreachable", 3, async (site) => {
  const store = newStore(site), [a, b] = await Promise.all([..."ab"].map((host) => startOn(site, store, host)));
  for (const { node } of [a, b]) await node.cluster.join();
  a.client.answer = (name, result) =>
    name === "readLease" ? site.sleep(9_000).then(() => result) : Promise.resolve(result);
  await site.sleep(40_000);
  assert.deepEqual(a.node.heardOf("b"), ["MemberUp"]);
});

Deno.test("a list in format 1, as version 0.1 stored it, is read and written back unchanged", () => {
  const text = '{"format":1,"entries":[{"address":"troupe://app@a:1","uid":7,"roles":["x"],"isUnreachable":true}],' +
    '"departures":[["troupe://app@b:1#9","left"]]}';
  assert.equal(formatList(parseList(text)), text);
  for (
    const [good, bad] of [['"uid":7', '"uid":"7"'], ['["x"]', '["x"],"services":[{"name":1}]'], ["app@a:1", "app"]]
  ) {
    assert.throws(() => parseList(text.replace(good, bad)), /not a member list in format 1/);
  }
});
