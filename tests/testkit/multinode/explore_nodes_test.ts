import assert from "node:assert/strict";
import { Cluster, PersistentActor } from "../../../extensions/mod.ts";
import { type ActorRef, defineExtension, type LogEvent } from "../../../mod.ts";
import { ExplorationError, TestActors } from "../../../testkit/mod.ts";
import { exploreNodes, type MultiNodeSpec } from "../../../testkit/multinode/mod.ts";
import { project, runTest } from "./fixtures/project.ts";

const COMMON = { roles: ["a", "b"], ambient: false, config: "test.strict = on", runs: 20 };

Deno.test({
  name: "exploreNodes runs each seed on every role, simulated whatever multinode.mode says, with no permission",
  permissions: "none",
  async fn() {
    const bodies: string[] = [];
    await exploreNodes({ ...COMMON, runs: 3, config: "multinode.mode = hosts" }, (spec) => bodies.push(spec.myself));
    assert.deepEqual(bodies.sort().join(""), "aaabbb");
  },
});

Deno.test("options that cannot work are refused", async () => {
  const refusals: [object, RegExp][] = [
    [{ roles: undefined }, /Cannot explore nodes: it needs roles/],
    [{ rusn: 1 }, /did you mean runs/],
    [{ ignore: true }, /there is no option ignore/],
    [{ runs: 0 }, /at least 1/],
    [{ boot: "app" }, /boot must be a function/],
    [{ failOnCrash: "yes" }, /as failOnCrash/],
    [{ faults: { crashable: ["c"] } }, /a role in faults.crashable/],
    [{ faults: { kinds: ["crash"] } }, /name the roles that may crash/],
  ];
  for (const [options, message] of refusals) {
    await assert.rejects(exploreNodes({ ...COMMON, ...options }, () => {}), message);
  }
  await assert.rejects(exploreNodes((() => {}) as never, undefined as never), /write exploreNodes\(\{ roles \}/);
});

Deno.test("an exploration that is not awaited fails its file", async () => {
  await using home = await project({
    "a_test.ts": `import { exploreNodes } from "@troupe/troupe/multinode";
      Deno.test("forgets", () => void exploreNodes({ roles: ["a"], runs: 1e6 }, () => {}));`,
  });
  const { success, output } = await runTest(home.folder, []);
  assert.ok(!success);
  assert.match(output, /A forgotten await: exploreNodes/);
});

Deno.test("a node may work for longer than a barrier waits, while the other bodies have ended", () =>
  exploreNodes(COMMON, (spec) => spec.runOn("a", () => spec.system.scheduler.sleep("10 minutes"))));

Deno.test("overrides and logSink apply to every node, also after a restart", async () => {
  const Payments = defineExtension("Payments", (): { name: string } => assert.fail("the real factory ran"));
  const logged: string[] = [];
  await exploreNodes({
    ...COMMON,
    runs: 1,
    overrides: [Payments.override(() => ({ name: "fake" }))],
    logSink: (event: LogEvent) => logged.push(event.message),
    boot: (spec) => spec.log.info(`${spec.myself} ${Payments.get(spec.system).name}`),
  }, (spec) => spec.runOn("a", () => spec.testConductor.restart("b")));
  assert.deepEqual(logged.sort(), ["a fake", "b fake", "b fake"]);
});

Deno.test("eventually ends the faults on every node, and barriers wait for it", async () => {
  const faults = { kinds: ["crash", "partition"], crashable: ["b"], longest: "1 day" } as const;
  const boot = (spec: MultiNodeSpec) => spec.actorOf(TestActors.echo, "echo");
  const body =
    (waits: (spec: MultiNodeSpec, answers: () => Promise<boolean>) => unknown) => async (spec: MultiNodeSpec) => {
      await spec.runOn("a", async () => {
        const echo = spec.system.actorSelection((await spec.node("b")).child("user", "echo"));
        for (let count = 0; count < 10; count++) echo.tell(count);
        await spec.system.scheduler.sleep("1s");
        await waits(spec, () => echo.ask(true, { timeout: "1s" }).then(() => true, () => false));
      });
    };
  await exploreNodes(
    { ...COMMON, faults, boot },
    body((spec, answers) => spec.eventually("up", answers, { max: "20s" })),
  );
  await assert.rejects(
    exploreNodes({ ...COMMON, faults, boot }, body(async (_, answers) => assert.ok(await answers()))),
  );

  await exploreNodes(COMMON, async (spec) => {
    const end = spec.clock.now() + 100_000;
    await spec.runOn("a", () => spec.eventually("late", () => spec.clock.now() > end, { max: "2 minutes" }));
    await spec.enterBarrier("done");
  });
});

Deno.test("a fake on a node can be made to fail", async () => {
  const body = (spec: MultiNodeSpec) => spec.fake({ charge: () => "ok" }, { mayFail: true }).charge();
  const error = await exploreNodes({ ...COMMON, runs: 200, faults: true }, body).catch((error) => error);
  assert.ok(error instanceof ExplorationError);
  assert.deepEqual(error.faults.map(({ kind }) => kind), ["fail"]);
});

class Tally extends PersistentActor<"add" | "get", "added", number> {
  constructor() {
    super({ persistenceId: "tally", initial: 0 });
  }
  applyEvent(count: number) {
    return count + 1;
  }
  async receive(command: "add" | "get", sender: ActorRef) {
    if (command === "add") await this.persist("added");
    sender.tell(this.state);
  }
}

Deno.test("the nodes of a run share one journal, which outlives a crash and is new for each seed", () =>
  exploreNodes(COMMON, async (spec) => {
    await spec.runOn("b", async () => assert.equal(await spec.actorOf(Tally).ask("add"), 1));
    await spec.enterBarrier("added");
    await spec.runOn("a", async () => {
      await spec.testConductor.restart("b");
      assert.equal(await spec.actorOf(Tally).ask("get"), 1);
    });
  }));

Deno.test("a cluster needs no set-up, and outlives any of its nodes", () =>
  exploreNodes({ ...COMMON, roles: ["a", "b", "c"], boot: (spec) => Cluster.get(spec.system).join() }, async (spec) => {
    await spec.runOn("a", async () => {
      const cluster = Cluster.get(spec.system);
      await spec.eventually("all are members", () => cluster.state.members.length === 3);
      await spec.testConductor.shutdown("b", { abort: true });
      await spec.testConductor.restart("c");
      await spec.eventually("two are left", () => cluster.state.members.length === 2, { max: "1 minute" });
    });
  }));

Deno.test("a node that a partition isolates also loses the registry", () =>
  exploreNodes({
    ...COMMON,
    roles: ["a"],
    faults: { kinds: ["partition"], longest: "5 minutes" },
    config: "cluster.auto-down-unreachable-after = 5s",
    boot: (spec) => Cluster.get(spec.system).join(),
  }, async (spec) => {
    await spec.system.scheduler.sleep("2 minutes");
    spec.sometimes("it gives up its membership", Cluster.get(spec.system).isTerminated);
  }));
