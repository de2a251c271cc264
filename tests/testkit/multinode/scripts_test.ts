// restart, pause and skew, and storage. Every spec in the loops runs in processes, and simulated under several seeds.
import assert from "node:assert/strict";
import { Behaviors } from "../../../mod.ts";
import { type MultiNodeSpec, multiNodeTest } from "../../../testkit/multinode/mod.ts";

async function boot(spec: MultiNodeSpec) {
  const boots = (await spec.storage.get<number>("boots") ?? 0) + 1;
  await spec.storage.set("boots", boots);
  const wasStopped = await spec.storage.get("stopped") ?? false;
  const status = Behaviors.receive(
    (_, sender) => {
      sender.tell({ boots, wasStopped, now: spec.clock.now() });
    },
    { postStop: () => spec.storage.set("stopped", true) },
  );
  spec.actorOf(status, "status");
}

async function statusOf(spec: MultiNodeSpec, role: string) {
  const status = spec.system.actorSelection((await spec.node(role)).child("user", "status"));
  const answer = await spec.awaitAssert(() => status.ask("how", { timeout: "2s" }));
  return answer as { boots: number; wasStopped: boolean; now: number };
}

for (const mode of ["processes", "simulated"]) {
  const config = `
    multinode { mode = ${mode}, runs = ${mode === "simulated" ? 10 : 1} }
    test { strict = on, single-expect-default = 30s }, testconductor.query-timeout = 30s`;

  // With `faults` the controller runs in the test's process. No call of a fake is made, so none strikes.
  for (const faults of mode === "simulated" ? [false] : [false, { kinds: ["fail"] }] as const) {
    const name = `${mode}${faults ? ", with the controller in the test" : ""}`;
    multiNodeTest(import.meta, `restart, pause and skew (${name})`, {
      roles: ["a", "b", "c"],
      ambient: false,
      config,
      faults,
      boot,
    }, async (spec) => {
      const { testConductor } = spec;
      await spec.enterBarrier("booted");
      await spec.runOn("c", () => assert.rejects(testConductor.pause("b", "1s"), /only the first node/));
      await spec.runOn(["b", "c"], () => spec.enterBarrier("b never passes this", { max: "2m" }));
      await spec.runOn("a", async () => {
        await spec.step("skew moves one node's clock", async () => {
          await testConductor.skew("b", "1h");
          assert.equal(Math.round(((await statusOf(spec, "b")).now - spec.clock.now()) / 600_000), 6);
          assert.equal(Math.round(Math.abs((await statusOf(spec, "c")).now - spec.clock.now()) / 600_000), 0);
        });
        await spec.step("the testkit's limits ignore a skew", async () => {
          await spec.within("30s", () => testConductor.skew("a", "1 minute"));
        });
        await spec.step("a paused node answers when the pause is over", async () => {
          const start = spec.clock.now();
          await testConductor.pause("b", "400ms");
          await statusOf(spec, "b");
          assert.ok(spec.clock.now() - start >= 399);
        });
        await spec.step("restart runs no hook, and keeps the address, the storage and the skew", async () => {
          const old = await spec.system.actorSelection((await spec.node("b")).child("user", "status")).resolveOne();
          spec.watch(old);
          await testConductor.restart("b");
          const { boots, wasStopped, now } = await statusOf(spec, "b");
          assert.deepEqual({ boots, wasStopped }, { boots: 2, wasStopped: false });
          assert.ok(now - spec.clock.now() > 3_000_000);
          assert.ok((await spec.node("b")).address.equals(old.path.address));
          await spec.expectTerminated(old);
          assert.deepEqual(await testConductor.getNodes(), ["a", "c"]);
        });
        await spec.step("a clock that is set back stands still", async () => {
          await testConductor.skew("b", "-2s");
          assert.equal((await statusOf(spec, "b")).now, (await statusOf(spec, "b")).now);
        });
        await spec.step("a node that was shut down can be restarted", async () => {
          await testConductor.shutdown("b");
          await assert.rejects(testConductor.pause("b", "1s"), /it has been stopped/);
          await testConductor.restart("b");
          const { boots, wasStopped } = await statusOf(spec, "b");
          assert.deepEqual({ boots, wasStopped }, { boots: 3, wasStopped: true });
        });
        await spec.step("misuse is named", async () => {
          await assert.rejects(testConductor.restart("a"), /it is the first node/);
          await assert.rejects(testConductor.restart("d"), /no node has the role "d"/);
          await assert.rejects(testConductor.pause("d", "1s"), /no node has the role "d"/);
          await assert.rejects(testConductor.pause("b", Infinity), /for ever/);
          await assert.rejects(testConductor.skew("b", "soon"), /Cannot skew a clock by "soon"/);
        });
        await spec.enterBarrier("b never passes this");
      });
      assert.ok(!spec.isNode("b"), "the body of a restarted node has ended");
    });
  }

  multiNodeTest(import.meta, `a pause extends the barriers (${mode})`, {
    roles: ["a", "b"],
    ambient: false,
    config,
  }, async (spec) => {
    await spec.runOn("a", () => spec.testConductor.pause("b", "2s"));
    await spec.runOn("b", () => spec.system.scheduler.sleep("200ms"));
    await spec.enterBarrier("after the pause", { max: spec.isNode("a") ? "1500ms" : "1 minute" });
  });

  multiNodeTest(import.meta, `storage copies values, and keeps the order of writes (${mode})`, {
    roles: ["a", "b"],
    ambient: false,
    config,
    async boot(spec) {
      const { storage } = spec, value = { at: new Date(0), sizes: new Map([[1, 2n]]), bytes: new Uint8Array(2 ** 21) };
      if (await storage.get("role") !== undefined) {
        assert.deepEqual([await storage.get("role"), await storage.get("value")], [spec.myself, value]);
        return assert.deepEqual([await storage.get("last"), await storage.get("gone")], [9, undefined]);
      }
      const written = storage.set("value", value);
      value.sizes.clear();
      assert.equal(await storage.get("value"), undefined, "a write takes time");
      await written;
      await Promise.all(Array.from({ length: 10 }, (_, index) => storage.set("last", index)));
      await Promise.all([storage.set("gone", 1), storage.delete("gone"), storage.set("role", spec.myself)]);
      await assert.rejects(storage.set("code", () => {}), /Cannot store "code"/);
      await assert.rejects(storage.get(1 as never), /it must be a string/);
      assert.throws(() => spec.enterBarrier("early"), /Cannot enter a barrier in boot/);
    },
  }, (spec) => spec.runOn("a", () => spec.testConductor.restart("b")));
}
