// Every spec in the loop runs twice: in processes, and simulated under several seeds.
import assert from "node:assert/strict";
import { coreOf } from "../../../actor/actor_system.ts";
import { TestConductor } from "../../../extensions/mod.ts";
import { type ActorRef, Behaviors } from "../../../mod.ts";
import { TestActors } from "../../../testkit/mod.ts";
import { type MultiNodeSpec, multiNodeTest } from "../../../testkit/multinode/mod.ts";

async function actorOn(spec: MultiNodeSpec, role: string, name = "echo") {
  return spec.system.actorSelection((await spec.node(role)).child("user", name));
}

/** Resolves once a message has been there and back. The first ones may meet a connection that is going down. */
async function reach(spec: MultiNodeSpec, role: string) {
  const echo = await actorOn(spec, role);
  return await spec.awaitAssert(() => echo.resolveOne({ timeout: "1s" }));
}

for (const mode of ["processes", "simulated"]) {
  const common = {
    ambient: false,
    config: `
      multinode { mode = ${mode}, runs = 10 }
      test.strict = on
      test.single-expect-default = 30s, actor.ask-timeout = 30s, testconductor.query-timeout = 30s
      app { shared = common, own = common, late = common }`,
  };

  const started = new WeakSet<object>();
  multiNodeTest(import.meta, `roles, config, barriers and messages (${mode})`, {
    ...common,
    roles: ["a", "b", "c"],
    nodeConfig: { b: "app.own = b", c: { "app.own": "c", extensions: ["TestConductor"] } },
    setup: () => ({ config: { "app.late": "from setup" } }),
    atStartup: (spec) => started.add(spec),
    afterTermination: (spec) => assert.ok(spec.system.isTerminated),
  }, async (spec) => {
    const { myself, system, testConductor } = spec;

    await spec.step("a node knows its part", async () => {
      assert.ok(started.has(spec));
      assert.deepEqual(spec.roles, ["a", "b", "c"]);
      assert.equal(spec.isNode("b", "c"), myself !== "a");
      assert.equal(await spec.runOn(["a", "c"], () => Promise.resolve(7)), myself === "b" ? undefined : 7);
      assert.throws(() => spec.runOn("d" as "a", () => {}), /the roles are a, b, c/);
      assert.deepEqual(system.config.getConfig("app").toObject(), {
        shared: "common",
        own: myself === "a" ? "common" : myself,
        late: "from setup",
      });
      assert.equal(TestConductor.get(system), testConductor);
      assert.deepEqual(await testConductor.getNodes(), ["a", "b", "c"]);
      assert.ok((await spec.node(myself)).address.equals(system.address));
      await assert.rejects(spec.node("d" as "a"), /no node has the role "d"/);
    });

    await spec.step("a barrier waits for the slowest node", async () => {
      await spec.runOn("c", () => system.scheduler.sleep("50ms"));
      spec.actorOf(TestActors.echo, "echo");
      await spec.enterBarrier(["deployed", "once more"]);
      for (const role of spec.roles) await (await actorOn(spec, role)).resolveOne();
    });

    await spec.step("messages are copied, refs and all", async () => {
      const next = spec.roles[(spec.roles.indexOf(myself) + 1) % 3], echo = await actorOn(spec, next);
      const message = { when: new Date(0), sizes: new Map([["big", 2n ** 70n]]), me: spec.ref };
      spec.send(echo, message);
      assert.notEqual(await spec.expectMsg(message), message);
    });

    await spec.step("only the first node directs, and needs the test transport", async () => {
      const refusal = myself === "a" ? /give the spec testTransport: true/ : /wrap the call in runOn\("a", …\)/;
      await assert.rejects(testConductor.blackhole("a", "b", "both"), refusal);
      await spec.runOn("a", () => assert.rejects(testConductor.shutdown("a"), /it is the first node/));
      await spec.enterBarrier("refused");
    });

    await spec.step("a removed node is not waited for, and lives until the others end", async () => {
      await spec.runOn("a", () => testConductor.removeNode("c"));
      await spec.runOn(["a", "b"], async () => {
        await spec.enterBarrier("without c");
        assert.deepEqual(await testConductor.getNodes(), ["a", "b"]);
        assert.equal(await (await actorOn(spec, "c")).ask("still there"), "still there");
      });
    });
  });

  multiNodeTest(import.meta, `network faults (${mode})`, {
    ...common,
    roles: ["a", "b"],
    testTransport: true,
  }, async (spec) => {
    const { testConductor } = spec, heard: unknown[] = [];
    spec.actorOf(
      Behaviors.receive((message: unknown, sender: ActorRef) => {
        if (typeof message === "string" && message !== "report") heard.push(message);
        sender.tell(message === "report" ? heard.splice(0) : message);
      }),
      "echo",
    );
    await spec.enterBarrier("deployed");

    await spec.runOn("a", async () => {
      const echo = await actorOn(spec, "b");
      for (const direction of ["send", "both"] as const) {
        await spec.step(`a blackhole for ${direction} lets nothing out`, async () => {
          await testConductor.blackhole("a", "b", direction);
          spec.send(echo, "dropped");
          await spec.expectNoMsg("50ms");
          await testConductor.passThrough("a", "b", direction);
          assert.deepEqual(await echo.ask("report"), []);
        });
      }

      await spec.step("a throttle has a real rate, until it is lifted", async () => {
        await testConductor.throttle("a", "b", "receive", 1);
        await spec.within({ min: "200ms", max: "30s" }, () => echo.ask(new Uint8Array(30_000)));
        await testConductor.throttle("a", "b", "both", 0.001);
        await testConductor.passThrough("a", "b", "both");
        await echo.ask(new Uint8Array(30_000));
      });

      await spec.step("a blackhole holds across reconnects, and the link recovers", async () => {
        for (const cut of ["disconnect", "abort"] as const) {
          await testConductor.blackhole("b", "a", "receive");
          await testConductor[cut]("a", "b");
          spec.send(echo, "dropped");
          await spec.expectNoMsg("50ms");
          await testConductor.passThrough("b", "a", "receive");
          await reach(spec, "b");
          assert.deepEqual(await echo.ask("report"), []);
        }
      });

      await testConductor.blackhole("a", "b", "receive");
      spec.send(echo, "one way");
    });

    await spec.step("a blackhole for receive lets messages out and drops the replies", async () => {
      await spec.runOn("b", () => spec.awaitCond(() => heard.includes("one way")));
      await spec.enterBarrier("answered");
      await spec.expectNoMsg("50ms");
    });
  });

  multiNodeTest(import.meta, `nodes that end or start again (${mode})`, {
    ...common,
    roles: ["a", "graceful", "exiting", "reborn"],
    testTransport: true,
  }, async (spec) => {
    const { testConductor } = spec;
    spec.actorOf(TestActors.echo, "echo");
    await spec.runOn("graceful", () =>
      spec.actorOf(
        Behaviors.receive((listener: ActorRef, sender) => {
          sender.tell("noted");
          return Behaviors.receive(() => {}, { postStop: () => listener.tell("goodbye") });
        }),
        "polite",
      ));
    await spec.enterBarrier("deployed");

    let old: ActorRef | undefined;
    await spec.runOn("a", async () => {
      await spec.step("a graceful shutdown runs postStop", async () => {
        await (await actorOn(spec, "graceful", "polite")).ask(spec.ref as unknown);
        await testConductor.shutdown("graceful");
        await spec.expectMsg("goodbye");
      });
      await spec.step("the watcher of a node that exits is told", async () => {
        const victim = await reach(spec, "exiting");
        spec.watch(victim);
        await testConductor.exit("exiting", 7);
        await spec.expectTerminated(victim);
      });
      await spec.step("a link to a node that has ended can still be broken and healed", async () => {
        await testConductor.blackhole("a", "exiting", "both");
        await testConductor.passThrough("graceful", "a", "both");
      });
      spec.watch(old = await reach(spec, "reborn"));
    });
    await spec.enterBarrier("two are gone");
    assert.ok(spec.isNode("a", "reborn"), "a node that has ended must not get past the barrier");

    await spec.step("a new system has the old address and none of the old actors", async () => {
      await spec.runOn("reborn", async () => {
        const next = await spec.startNewSystem({ config: "app.own = again" });
        assert.ok(spec.system.isTerminated && next.system.address.equals(spec.system.address));
        assert.equal(next.system.config.getString("app.own"), "again");
        next.actorOf(TestActors.echo, "echo");
      });
      await spec.enterBarrier("restarted");
      await spec.runOn("a", async () => {
        await spec.expectTerminated(old!);
        const fresh = await reach(spec, "reborn");
        spec.send(old!, "to the old");
        spec.send(fresh, "to the new");
        await spec.expectMsg("to the new");
      });
    });
  });
}

let beganWhileStopping = false;
multiNodeTest(import.meta, "a node that is shut down as it joins does not begin its body", {
  roles: ["a", "late"],
  initialParticipants: 1,
  ambient: false,
  config: "multinode { mode = simulated, runs = 10 }",
}, async (spec) => {
  beganWhileStopping ||= coreOf(spec.system).state !== "running";
  await spec.runOn("a", async () => {
    await spec.testConductor.shutdown("late");
    assert.equal(beganWhileStopping, false);
  });
});
