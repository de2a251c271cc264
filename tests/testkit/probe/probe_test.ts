import assert from "node:assert/strict";
import { ActorSystem, Behaviors } from "../../../mod.ts";
import { type AutoPilot, TestActors, TestProbe } from "../../../testkit/mod.ts";
import { fails, kitTest, openKit, tellAll } from "../support.ts";

kitTest("send, reply and forward set the sender", async (kit) => {
  const [client, proxy, server] = [kit.probe(), kit.probe(), kit.probe()];
  client.send(proxy.ref, "question");
  await proxy.expectMsg("question");
  proxy.forward(server.ref);
  proxy.forward(server.ref, "and this");
  await server.expectMsgAllOf(["question", "and this"]);
  server.reply("answer");
  await client.expectMsg("answer");
  assert.equal(client.lastSender, server.testActor);
});

kitTest("lastSender explains that a queued message has not been taken", (kit) => {
  assert.equal(kit.msgAvailable, false);
  kit.ref.tell("a");
  assert.equal(kit.msgAvailable, true);
  assert.throws(() => kit.lastSender, /has not taken a message yet.*await an expectation/);
  assert.throws(() => kit.reply("b"), /Cannot reply/);
});

kitTest("probes may share a name, and any text is a name", async (kit) => {
  const probes = [kit.probe("client"), kit.probe("client"), kit.probe("GET /a?b"), kit.probe("client-2")];
  assert.deepEqual(probes.map(({ ref }) => ref.path.name), ["client", "client-2", "GET _a_b", "client-2-2"]);
  assert.equal(await kit.system.actorSelection("/system/client").resolveOne(), probes[0].ref);
  await fails(probes[2].expectMsg(1), 'probe "GET /a?b"');
});

kitTest("ignoreMsg drops messages until ignoreNoMsg, and a time-out shows them", async (kit) => {
  kit.ignoreMsg((message) => Promise.resolve(message === "noise"));
  tellAll(kit, "noise", "signal", "noise");
  await kit.expectMsg("signal");
  await fails(kit.expectMsg("noise"), '"noise" (ignored)');
  kit.ignoreNoMsg();
  tellAll(kit, "noise");
  await kit.expectMsg("noise");
});

kitTest("an auto-pilot carries on, hands over and stops, while messages are still queued", async (kit) => {
  const probe = kit.probe<number>();
  const last: AutoPilot<number> = (n, sender) => (sender.tell(-n), Promise.resolve("stop" as const));
  probe.setAutoPilot((n, sender) => (sender.tell(n), n === 2 ? last : undefined));
  for (const n of [1, 2, 3, 4]) kit.send(probe.ref, n);
  assert.deepEqual(await kit.receiveWhile((n) => n), [1, 2, -3]);
  assert.deepEqual(await probe.receiveN(4), [1, 2, 3, 4]);
});

Deno.test("an auto-pilot or a filter that throws fails the close", async () => {
  for (const method of ["setAutoPilot", "ignoreMsg"] as const) {
    for (const callback of [() => assert.fail("wrong"), () => Promise.reject(new Error("wrong"))]) {
      const kit = await openKit();
      kit[method](callback);
      kit.ref.tell("a");
      await kit.receiveOne(1);
      await fails(kit.close(), 'of probe "testActor" failed on "a": wrong');
    }
  }
});

kitTest("childActorOf makes the probe the parent, and stop ends both", async (kit) => {
  const parent = kit.probe();
  const child = parent.childActorOf(Behaviors.setup((context) => {
    context.parent.tell("born");
    return TestActors.blackhole;
  }));
  await parent.expectMsg("born");
  parent.stop();
  await kit.expectTerminated(child);
  await kit.expectTerminated(parent.ref);
});

kitTest("monitor records a message and passes it on with its sender", async (kit) => {
  const spy = kit.probe<string>();
  const watched = spy.monitor<string>(kit.actorOf(TestActors.echo));
  assert.equal(await watched.ask("a"), "a");
  await spy.expectMsg("a");
  await spy.expectNoMsg();
});

kitTest("the ready-made actors echo, forward and swallow", async (kit) => {
  const echo = kit.actorOf(TestActors.echo);
  kit.send(kit.actorOf(TestActors.blackhole), "lost");
  kit.send(kit.actorOf(TestActors.forward(echo)), "found");
  await kit.expectMsg("found");
  assert.equal(kit.lastSender, echo);
  await kit.expectNoMsg();
});

Deno.test("a probe works on a plain system, also once that has terminated", async () => {
  const system = await ActorSystem.create("plain", { ambient: false, config: "loglevel = OFF" });
  const probe = new TestProbe<string>(system);
  const echo = probe.watch(system.actorOf(TestActors.echo));
  probe.send(echo, "a");
  await probe.expectMsg("a");
  await fails(probe.expectMsg("b", { max: 1 }), "timed out");
  await system.terminate();
  await probe.expectTerminated(echo);
  await fails(probe.expectMsg("c", { max: 1 }), "The system has terminated");
});

Deno.test("two kits that interleave 1,000 requests each get only their own replies", async () => {
  await Promise.all(["left", "right"].map(async (side) => {
    await using kit = await openKit({ time: "real", config: "test.timefactor = 20" });
    const server = kit.actorOf(
      Behaviors.receive(async (message, sender) => sender.tell(await Promise.resolve(message))),
    );
    for (let n = 0; n < 1000; n++) {
      kit.send(server, { side, n });
      await kit.expectMsg({ side, n });
    }
    await kit.expectNoMsg(1);
  }));
});

kitTest("messages are queued while an async auto-pilot works, and it takes them one at a time", async (kit) => {
  const replies = kit.probe(), start = kit.now();
  kit.setAutoPilot(async (message) => {
    await kit.system.scheduler.sleep("1s");
    replies.ref.tell(`${message} at ${kit.now() - start}`);
  });
  kit.ref.tell("a");
  await kit.expectMsg("a");
  kit.ref.tell("b");
  await fails(kit.expectNoMsg(), 'received "b"');
  assert.deepEqual(await replies.receiveN(2), ["a at 1000", "b at 2000"]);
  kit.setAutoPilot(() => kit.system.scheduler.sleep("1 day"));
  kit.ref.tell("the close cuts this one short, which is no failure");
});

Deno.test("an auto-pilot that fails while the kit closes fails the close", async () => {
  const kit = await openKit();
  kit.setAutoPilot(() => kit.system.scheduler.sleep(10).then(() => assert.fail("late")));
  kit.ref.tell("a");
  await fails(kit.close(), "auto-pilot", "late");
});
