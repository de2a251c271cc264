import assert from "node:assert/strict";
import { defineExtension } from "../../../mod.ts";
import { type MultiNodeOptions, type MultiNodeSpec, multiNodeTest } from "../../../testkit/multinode/mod.ts";
import { runSpec } from "../../../testkit/multinode/run_spec.ts";

async function simulate(options: MultiNodeOptions, body: (spec: MultiNodeSpec) => unknown = () => {}) {
  const all = {
    ambient: false,
    ...options,
    config: `multinode.mode = simulated, test.strict = on\n${options.config ?? ""}`,
  };
  const { verdict, error } = await runSpec({ url: import.meta.url, name: "spec", occurrence: 0, options: all, body });
  if (error !== undefined) throw error;
  return verdict;
}

Deno.test("options that cannot work are refused where the spec is defined", () => {
  const refusals: [object | undefined, RegExp][] = [
    [undefined, /it needs roles/],
    [{ roles: [] }, /it needs roles/],
    [{ roles: ["a", "a"] }, /listed twice/],
    [{ roles: ["a b"] }, /the role "a b" must be/],
    [{ roles: ["a"], nodeConfig: { b: "" } }, /nodeConfig names b/],
    [{ roles: ["a"], initialParticipants: 2 }, /from 1 to 1, not 2/],
    [{ roles: ["a"], shutdownTimeout: "soon" }, /as shutdownTimeout/],
    [{ roles: ["a"], testTransprot: true }, /did you mean testTransport/],
  ];
  for (const [options, message] of refusals) {
    assert.throws(() => multiNodeTest(import.meta, "x", options as MultiNodeOptions, () => {}), message);
  }
  assert.throws(() => multiNodeTest("x" as never, "x", { roles: ["a"] }, () => {}), /write multiNodeTest\(import.meta/);
});

Deno.test("bad settings are named", async () => {
  const roles = ["a", "b"];
  await assert.rejects(simulate({ roles, config: "multinode.mode = threads" }), /processes, hosts, simulated/);
  await assert.rejects(simulate({ roles, config: "multinode.runs = 0" }), /multinode.runs/);
  await assert.rejects(simulate({ roles, config: "multinode.max-nodes = 1" }), /needs 2 nodes to start/);
  await assert.rejects(simulate({ roles, config: "multinode { max-nodes = 2, index = 2 }" }), /counts from 0/);
  await assert.rejects(simulate({ roles, config: "multinode { mode = processes, index = 0 }" }), /the run's token/);
  await assert.rejects(simulate({ roles, config: "testconductor.token = hunter2" }), (error: Error) => {
    return /at least 16 characters/.test(error.message) && !error.message.includes("hunter2");
  });
});

Deno.test("setup runs once for all seeds, and is disposed after a failure too", async () => {
  const calls: string[] = [];
  const setup = () => (calls.push("setup"), { config: "", [Symbol.dispose]: () => calls.push("dispose") });
  await simulate({ roles: ["a"], config: "multinode.runs = 2", setup }, () => calls.push("body"));
  await assert.rejects(simulate({ roles: ["a"], setup }, () => assert.fail("no")));
  assert.deepEqual(calls, ["setup", "body", "body", "dispose", "setup", "dispose"]);
});

Deno.test("bodies begin with the initial participants, and barriers still wait for a late node", async () => {
  const Slow = defineExtension("Slow", (system) => ({ start: () => system.scheduler.sleep("10s") }));
  const events: string[] = [];
  await simulate({
    roles: ["a", "b", "late"],
    initialParticipants: 2,
    libraries: [{ extensions: [Slow] }],
    nodeConfig: { late: "extensions = [Slow]" },
  }, async (spec) => {
    await spec.runOn("a", async () => events.push(`a sees ${await spec.testConductor.getNodes()}`));
    await spec.runOn("late", () => events.push("late begins"));
    await spec.enterBarrier("all");
    await spec.runOn("a", () => events.push("a passes"));
  });
  assert.deepEqual(events, ["a sees a,b", "late begins", "a passes"]);
});

Deno.test("max-nodes leaves the last roles out", async () => {
  const options = { roles: ["a", "b", "c"], initialParticipants: 2, config: "multinode.max-nodes = 2" };
  const verdict = await simulate(options, async (spec) => {
    assert.deepEqual(spec.roles, ["a", "b"]);
    await spec.runOn("c", () => assert.fail());
    await spec.enterBarrier("both");
  });
  assert.deepEqual([...verdict.nodes.keys()], ["a", "b"]);
});

Deno.test("barriers outlive a node's system, and its faults carry over to the next one", async () => {
  await simulate({ roles: ["a", "b"], testTransport: true }, async (spec) => {
    await spec.runOn("a", () => spec.testConductor.blackhole("a", "b", "both"));
    await spec.enterBarrier("cut");
    await spec.system.terminate();
    await spec.enterBarrier("down");
    const next = await spec.startNewSystem();
    await next.enterBarrier("up");
    const other = next.system.actorSelection((await next.node(next.isNode("a") ? "b" : "a")).child("user"));
    await assert.rejects(other.resolveOne(), /did not answer/);
    await next.enterBarrier("silent");
    await next.runOn("a", () => next.testConductor.passThrough("a", "b", "both"));
    await next.enterBarrier("healed");
    await other.resolveOne();
  });
});

Deno.test("a step that is run twice is listed twice", async () => {
  const { steps } = await simulate({ roles: ["a", "b"] }, async (spec) => {
    await spec.step("again", () => {});
    await spec.runOn("b", () => spec.step("again", () => {}));
  });
  assert.deepEqual(steps.map(({ states }) => [...states.keys()].sort()), [["a", "b"], ["b"]]);
});
