import assert from "node:assert/strict";
import { Cluster } from "../../../extensions/mod.ts";
import { multiNodeTest } from "../../../testkit/multinode/mod.ts";

const SIMULATED = { ambient: false, config: "multinode.mode = simulated, test.strict = on" };

multiNodeTest(import.meta, "a simulated node's host is its role, unless that cannot be a host", {
  ...SIMULATED,
  roles: ["0", "b"],
}, async (spec) => {
  assert.equal((await spec.node("0")).address.host, "127.0.0.1");
  assert.equal((await spec.node("b")).address.host, "b");
});

multiNodeTest(import.meta, "a simulated node with a fixed port has the address that it has in a process", {
  ...SIMULATED,
  roles: ["seed", "other"],
  nodeConfig: { seed: "remote.port = 2551" },
  setup: () => ({ config: `cluster.seed-nodes = ["troupe://spec@127.0.0.1:2551"]` }),
}, (spec) => Cluster.get(spec.system).join());

multiNodeTest(import.meta, "a spec that asks for JetStream is simulated on a registry in memory", {
  ...SIMULATED,
  roles: ["a", "b"],
  setup: () => ({ config: "remote.transport = nats, cluster.registry = jetstream" }),
}, async (spec) => Cluster.get(spec.system).join((await spec.node("a")).address));

multiNodeTest(import.meta, "a node on this machine does not bind where the application does", {
  ambient: false,
  roles: ["only"],
  libraries: [{ reference: `remote { host = "127.0.0.2", bind-host = "127.0.0.2" }` }],
}, async (spec) => {
  const { host, port } = spec.system.address;
  assert.equal(host, "127.0.0.1");
  (await Deno.connect({ hostname: host, port: port! })).close();
});
