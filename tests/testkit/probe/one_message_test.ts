import assert from "node:assert/strict";
import { Behaviors, PoisonPill } from "../../../mod.ts";
import { TestActors } from "../../../testkit/mod.ts";
import { elapsed, fails, kitTest, tellAll } from "../support.ts";

class Animal {}
class Cat extends Animal {}

kitTest("expectMsg returns an equal message, and fails on another with a diff", async (kit) => {
  const probe = kit.probe("client");
  const sent = { items: [{ price: 3 }] };
  tellAll(probe, sent, { items: [{ price: 4 }], extra: true });
  assert.equal(await probe.expectMsg({ items: [{ price: 3 }] }), sent);
  const error = await fails(
    probe.expectMsg(sent, { hint: "second order" }),
    'expectMsg({ items: [ { price: 3 } ] }) on probe "client" (second order): received',
    "Limit: 3s (test.single-expect-default 3s × timefactor 1)",
    "at message.items[0].price\n    - 3\n    + 4\n  at message.extra\n    + true",
  );
  assert.equal(error.expected, sent);
  assert.deepEqual(error.actual, { items: [{ price: 4 }], extra: true });
  assert.match(error.stack!.split("\n").find((line) => /^ +at .*:\d+/.test(line))!, /one_message_test\.ts:\d+/);
});

kitTest("falsy messages are messages", async (kit) => {
  tellAll(kit, 0, false, "", 0);
  assert.deepEqual([await kit.expectMsg(0), await kit.receiveOne(), await kit.receiveMessage()], [0, false, ""]);
  await fails(kit.expectNoMsg(), "received 0");
});

kitTest("expectMsgMatching ignores other fields at any depth, but not missing or different ones", async (kit) => {
  const order = { id: 7, customer: { name: "a", tier: 1 }, lines: [{ sku: "x", count: 2 }] };
  tellAll(kit, order, order, order, order, "text");
  assert.equal(await kit.expectMsgMatching({ customer: { tier: 1 }, lines: [{ sku: "x" }] }), order);
  await fails(kit.expectMsgMatching({ customer: { tier: 2 } }), "at message.customer.tier");
  await fails(kit.expectMsgMatching({ total: 1 }), "at message.total");
  await fails(kit.expectMsgMatching({ lines: [] }), "at message.lines[0]");
  await fails(kit.expectMsgMatching({}), 'received "text"');
});

kitTest("expectMsgPF returns what it picks, awaits it, and fails on undefined", async (kit) => {
  const probe = kit.probe<number>();
  tellAll(probe, 1, 2, 3, 4);
  assert.equal(await probe.expectMsgPF((n) => n - 1), 0);
  assert.equal(await probe.expectMsgPF((n) => Promise.resolve(n * 2)), 4);
  await fails(probe.expectMsgPF(() => Promise.resolve(undefined)), "received 3, for which the function returned");
  await assert.rejects(probe.expectMsgPF(() => Promise.reject(new RangeError("mine"))), RangeError);
});

kitTest("expectMsgClass takes subclasses and primitives", async (kit) => {
  tellAll(kit, new Cat(), "a", 1, 2n, new Animal(), "1");
  assert(await kit.expectMsgClass(Animal) instanceof Cat);
  assert.equal(await kit.expectMsgClass(String), "a");
  assert.equal(await kit.expectMsgClass(Number), 1);
  assert.equal(await kit.expectMsgClass(BigInt), 2n);
  await fails(kit.expectMsgClass(Cat), "expectMsgClass(Cat)", "received Animal {}, which is no Cat");
  await fails(kit.expectMsgClass(Number), "which is no Number");
});

kitTest("expectMsgType takes a tag or a class", async (kit) => {
  const probe = kit.probe<{ type: "ok"; value: number } | { type: "no" } | Cat>();
  tellAll(probe, { type: "ok", value: 1 }, new Cat(), { type: "no" }, { type: "no" });
  assert.equal((await probe.expectMsgType("ok")).value, 1);
  await probe.expectMsgType(Cat);
  await fails(probe.expectMsgType("ok"), 'whose type is not "ok"');
  await fails(probe.expectMsgType(Cat), "which is no Cat");
});

kitTest("expectMsgAnyOf and expectMsgAnyClassOf take one of several", async (kit) => {
  tellAll(kit, [2], [3], 5, true);
  assert.deepEqual(await kit.expectMsgAnyOf([[1], [2]]), [2]);
  await fails(kit.expectMsgAnyOf([[1], [2]]), "received [ 3 ], which is none of them");
  assert.equal(await kit.expectMsgAnyClassOf([String, Number]), 5);
  await fails(kit.expectMsgAnyClassOf([String, Number]), "which is no String or Number");
});

kitTest("expectNoMsg fails on a message that is queued or that arrives", async (kit) => {
  kit.ref.tell("early");
  await fails(kit.expectNoMsg(0), 'received "early", which was already queued');
  kit.system.scheduler.scheduleOnce("150ms", kit.ref, "late");
  await kit.expectNoMsg();
  await fails(kit.expectNoMsg(), 'received "late"');
});

kitTest("expectTerminated watches by itself and leaves other messages queued", async (kit) => {
  const ref = kit.actorOf(Behaviors.receive(() => {}, { postStop: () => kit.ref.tell("bye") }), "worker");
  await fails(kit.expectTerminated(ref), "/user/worker has not stopped");
  ref.tell(PoisonPill);
  assert.equal((await kit.expectTerminated(ref)).actor, ref);
  await kit.expectMsg("bye");
  await kit.expectTerminated(ref);
  await kit.expectNoMsg();
});

kitTest("expectTerminated uses the Terminated of an earlier watch, and not another actor's", async (kit) => {
  const [first, second] = [kit.watch(kit.actorOf(TestActors.echo)), kit.watch(kit.actorOf(TestActors.echo))];
  kit.stop(first);
  await fails(kit.expectTerminated(second), "has not stopped");
  await kit.expectTerminated(first);
  kit.unwatch(second);
  kit.stop(second);
  await kit.expectNoMsg();
});

kitTest("receiveOne gives undefined at its limit, and receiveMessage fails there", async (kit) => {
  assert.equal(await kit.receiveOne(0), undefined);
  assert.equal(await elapsed(kit, () => kit.receiveOne("50ms")), 50);
  await fails(kit.receiveMessage(), "receiveMessage()", "timed out");
});

kitTest("a message that comes after a time-out is kept for the next expectation", async (kit) => {
  kit.system.scheduler.scheduleOnce("2s", kit.ref, "slow");
  await fails(kit.expectMsg("slow", { max: "1s" }), "timed out");
  await kit.expectMsg("slow");
});

kitTest("expectations that wait together on one probe are served in order", async (kit) => {
  const all = Promise.all([kit.expectMsg("a"), kit.expectMsg("b")]);
  tellAll(kit, "a", "b");
  assert.deepEqual(await all, ["a", "b"]);
});

kitTest("Akka Typed's spellings pass and fail as the others do", async (kit) => {
  tellAll(kit, "a", "b", 1, 2, "x", "y", "z");
  await kit.expectMessage("a");
  await kit.expectMessageType(String);
  assert.deepEqual(await kit.receiveMessages(2), [1, 2]);
  await fails(kit.expectMessage("a"), 'expectMessage("a")');
  await fails(kit.expectMessageType(Number), "expectMessageType(Number)");
  await fails(kit.expectNoMessage(), "expectNoMessage()");
  await fails(kit.receiveMessages(1), "receiveMessages(1)");
  await kit.expectNoMessage();
});

kitTest("arguments of the wrong shape are refused at the call", (kit) => {
  const loose = kit as unknown as Record<string, (...args: unknown[]) => unknown>;
  assert.throws(() => loose.expectMsg("a", "500ms"), /as the options of expectMsg: write \{ max/);
  assert.throws(() => loose.expectMsg("a", { max: "soon" }), /Cannot use "soon" as max/);
  assert.throws(() => loose.expectMsgAllOf("a", "b"), /pass an array/);
  assert.throws(() => loose.expectMsgClass("String"), /not a class/);
  assert.throws(() => loose.expectMsgPF("a"), /pass a function/);
  assert.throws(() => loose.expectNoMsg({ max: 5 }), /as the window of expectNoMsg/);
  assert.throws(() => loose.receiveN(-1), /whole number, 0 or more/);
  assert.throws(() => loose.send({}, "a"), /pass a ref/);
});
