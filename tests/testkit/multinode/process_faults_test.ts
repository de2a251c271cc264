// The faults that a seed chooses, in real processes.
import assert from "node:assert/strict";
import { ProcessFaults, sourceOf } from "../../../testkit/multinode/processes/process_faults.ts";
import { readFaults } from "../../../testkit/simulation/faults/options.ts";
import { project, runTest, startTest } from "./fixtures/project.ts";

const HEAD = `
  import assert from "node:assert/strict";
  import { Behaviors } from "@troupe/troupe";
  import { multiNodeTest } from "@troupe/troupe/multinode";
  const config = "test { strict = on, timefactor = 5 }";`;

/** A client writes 1 to 150 to a register on disk, and retries until each write is acknowledged. */
const registerSpec = (faults: object, check = "") =>
  `${HEAD}
  async function boot(spec) {
    console.log("boot", Deno.pid, spec.system.address.port);
    let value = await spec.storage.get("value");
    spec.actorOf(Behaviors.receive(async (message, sender) => {
      if (message === "read") return sender.tell(value ?? 0);
      if (message % 30 === 0) await spec.storage.set("value", value = message);
      sender.tell("ok");
    }), "register");
  }
  const options = { roles: ["db", "client"], config, boot, faults: ${JSON.stringify(faults)} };
  multiNodeTest(import.meta, "register", options, async (spec) => {
    await spec.runOn("client", async () => {
      const register = spec.system.actorSelection((await spec.node("db")).child("user", "register"));
      const ask = (message) => spec.awaitAssert(() => register.ask(message, { timeout: "200ms" }), { max: "1m" });
      for (let value = 1; value <= 150; value++) await ask(value);
      assert.equal(await ask("read"), 150);
      ${check}
    });
    await spec.enterBarrier("done");
  });`;

Deno.test("crash kills a process, the first node's too, and boots another on the same port", async () => {
  const faults = { kinds: ["crash"], crashable: ["db"], longest: "100ms", max: 2 };
  await using home = await project({ "a_test.ts": registerSpec(faults) });
  const { success, output } = await runTest(home.folder, ["-A", "--", "-Dtest.seed=2"]);
  assert.ok(success, output);
  const boots = [...output.matchAll(/\[db\] boot (\d+) (\d+)/g)];
  assert.ok(boots.length === 2 || boots.length === 3, output);
  assert.equal(new Set(boots.map(([, pid]) => pid)).size, boots.length);
  assert.equal(new Set(boots.map(([, , port]) => port)).size, 1);
});

Deno.test("a correct program passes several seeds of every kind of fault", async () => {
  await using home = await project({ "a_test.ts": registerSpec({ crashable: ["db"], longest: "300ms" }) });
  const { success, output } = await runTest(home.folder, ["-A", "--", "-Dmultinode.runs=2"]);
  assert.ok(success, output);
  assert.equal(output.match(/\[client\] boot/g)!.length, 2);
});

Deno.test("a failure lists its seed and its faults, of which there are no more than max", async () => {
  const faults = { kinds: ["drop", "delay", "partition", "pause", "skew", "slow"], longest: "50ms", max: 2 };
  await using home = await project({ "a_test.ts": registerSpec(faults, `assert.fail("on purpose");`) });
  const { output } = await runTest(home.folder, ["-A", "--", "-Dtest.seed=2"]);
  assert.match(
    output,
    /on purpose[^]*Faults with seed 2:\n( {2}[\d.]+m?s: \w+ed .*\n){1,2}-Dtest.seed=2 plans the same/,
  );
});

Deno.test("with every seed a node gets a fault early, and the nodes' shares add up to max", () => {
  const faults = readFaults({ max: 4 }, ["a", "b", "c"])!;
  for (let seed = 0; seed < 200; seed++) {
    const run = new ProcessFaults({ faults, roles: ["a", "b", "c"] } as never, seed, { now: () => 0 } as never);
    const plans = ["a", "b", "c"].map((role) => run.planFor(role, 0)!);
    assert.equal(plans.reduce((sum, { quota }) => sum + quota, 0), 4);
    const source = sourceOf(plans[0]);
    const strikes = Array.from({ length: 500 }, (_, chance) => !source.isSpent && source.decide(1, chance, ["drop"]));
    assert.ok(strikes.slice(0, 16).some(Boolean) && strikes.filter(Boolean).length <= plans[0].quota);
  }
});

Deno.test("faults are refused for nodes that are started by hand", async () => {
  await using home = await project({ "a_test.ts": registerSpec({}) });
  const { output } = await runTest(home.folder, ["-A", "--", "-Dmultinode.index=0"]);
  assert.match(output, /Cannot inject faults into nodes that are started by hand/);
});

Deno.test("pause stops a process with SIGSTOP, and it does not outlive a test that is killed meanwhile", async () => {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  await using home = await project({
    "a_test.ts": `${HEAD}
      multiNodeTest(import.meta, "pauses", { roles: ["a", "b"] }, async (spec) => {
        await spec.runOn("b", async () => {
          globalThis.held = await Deno.connect({ hostname: "127.0.0.1", port: ${listener.addr.port} });
          await held.write(new TextEncoder().encode("" + Deno.pid));
        });
        await spec.enterBarrier("connected");
        await spec.runOn("a", () => spec.testConductor.pause("b", "1 hour"));
        await spec.expectNoMsg("1 hour");
      });`,
  });
  const test = startTest(home.folder, ["-A"]), ended = test.output();
  const failedEarly = ended.then(({ stdout }) => Promise.reject(new Error(new TextDecoder().decode(stdout))));
  using held = await Promise.race([listener.accept(), failedEarly]);
  const buffer = new Uint8Array(20), pid = new TextDecoder().decode(buffer.subarray(0, (await held.read(buffer))!));
  const isStopped = async () =>
    (await new Deno.Command("ps", { args: ["-o", "stat=", "-p", pid] }).output()).stdout.includes("T".charCodeAt(0));
  while (!await Promise.race([isStopped(), failedEarly]));
  test.kill("SIGKILL");
  await ended;
  assert.equal(await held.read(buffer).catch(() => null), null);
});
