import assert from "node:assert/strict";
import { Behaviors } from "../../../mod.ts";
import { elapsed, fails, kitTest, tellAll } from "../support.ts";

class Animal {}
class Cat extends Animal {}
class Dog extends Animal {}

kitTest("expectMsgAllOf takes any order and counts duplicates", async (kit) => {
  tellAll(kit, "b", "a", "a", "a", "b", "b");
  assert.deepEqual(await kit.expectMsgAllOf(["a", "a", "b"]), ["a", "a", "b"]);
  await fails(kit.expectMsgAllOf(["a", "a", "b"]), 'Missing:\n  "a"', 'Unexpected:\n  "b"');
  tellAll(kit, "a");
  await fails(kit.expectMsgAllOf(["a", "c"]), "timed out: 1 of 2 messages arrived", 'Missing:\n  "c"');
  tellAll(kit, { id: 1 }, { id: 3 });
  await fails(kit.expectMsgAllOf([{ id: 2 }, { id: 1 }]), "at message.id\n    - 2\n    + 3");
});

kitTest("expectMsgAllClassOf wants exact classes", async (kit) => {
  tellAll(kit, 1, new Cat(), new Cat(), "a");
  assert.deepEqual(await kit.expectMsgAllClassOf([Cat, Number]), [new Cat(), 1]);
  await fails(kit.expectMsgAllClassOf([Animal, String]), "Missing:\n  Animal");
});

kitTest("expectMsgAllConformingOf gives each class a message of its own", async (kit) => {
  tellAll(kit, new Cat(), new Dog(), new Cat(), "a");
  assert.deepEqual(await kit.expectMsgAllConformingOf([Animal, Cat]), [new Dog(), new Cat()]);
  await fails(kit.expectMsgAllConformingOf([Animal, Cat]), 'Unexpected:\n  "a"');
});

kitTest("receiveN has one limit for all of its messages", async (kit) => {
  kit.system.scheduler.schedule("400ms", "400ms", kit.ref, "tick");
  assert.deepEqual(await kit.receiveN(2, { max: "1s" }), ["tick", "tick"]);
  await fails(kit.receiveN(3, { max: "1s" }), "2 of 3 messages arrived");
  assert.deepEqual(await kit.receiveN(0), []);
});

kitTest("a long backlog is taken in order", async (kit) => {
  const numbers = Array.from({ length: 20_000 }, (_, index) => index);
  for (const number of numbers) kit.ref.tell(number);
  assert.deepEqual(await kit.receiveN(numbers.length), numbers);
});

kitTest("receiveWhile leaves the first non-match queued, and lastSender as it was", async (kit) => {
  const [first, second] = [kit.probe(), kit.probe()];
  first.send(kit.ref, 1);
  second.send(kit.ref, "stop");
  second.send(kit.ref, 2);
  assert.deepEqual(await kit.receiveWhile((m) => typeof m === "number" ? m * 10 : undefined), [10]);
  assert.equal(kit.lastSender, first.ref);
  assert.deepEqual(await kit.receiveN(2), ["stop", 2]);
});

kitTest("receiveWhile stops at max, at idle and at messages", async (kit) => {
  const ticks = kit.system.scheduler.schedule("100ms", "100ms", kit.ref, "tick");
  assert.equal((await kit.receiveWhile((m) => m, { max: "350ms" })).length, 3);
  assert.equal((await kit.receiveWhile((m) => m, { messages: 2, idle: "150ms" })).length, 2);
  ticks.cancel();
  assert.equal(await elapsed(kit, () => kit.receiveWhile((m) => m, { idle: "20ms" })), 20);
  await assert.rejects((kit.ref.tell(1), kit.receiveWhile(() => assert.fail("mine"))), /mine/);
});

kitTest("fishForMessage drops messages until one is wanted", async (kit) => {
  const probe = kit.probe<number>();
  tellAll(probe, 1, 2, 3, 4);
  assert.equal(await probe.fishForMessage((n) => Promise.resolve(n > 1)), 2);
  await fails(probe.fishForMessage((n) => n > 9), "2 messages arrived, but not the one", "3 (taken)");
});

kitTest("fishForSpecificMessage returns what it picks", async (kit) => {
  const probe = kit.probe<number>();
  tellAll(probe, 1, 2, 3);
  assert.equal(await probe.fishForSpecificMessage((n) => n === 2 ? 0 : undefined), 0);
  await fails(probe.fishForSpecificMessage(() => undefined), "1 message arrived, but not the one");
});

kitTest("fishForMessages keeps, ignores, completes and fails", async (kit) => {
  const probe = kit.probe<"continue" | "continue-and-ignore" | "complete" | "fail">();
  tellAll(probe, "continue", "continue-and-ignore", "complete", "fail", "fail", "fail", "continue");
  assert.deepEqual(await probe.fishForMessages((m) => m), ["continue", "complete"]);
  await fails(probe.fishForMessages((m) => m), 'received "fail", which the function refused');
  await fails(probe.fishForMessages(() => ({ fail: "too early" })), "refused: too early");
  await assert.rejects(probe.fishForMessages(() => true as never), /Cannot fish on with true/);
  await fails(probe.fishForMessages((m) => m), "timed out");
});

kitTest("fishing in an endless flood still ends at its limit", async (kit) => {
  kit.actorOf(Behaviors.setup((context) => {
    context.self.tell("again");
    return Behaviors.receive((message) => {
      kit.ref.tell(message);
      context.self.tell(message);
    });
  }));
  await fails(kit.fishForMessage(() => false, { max: "20ms" }), "timed out");
}, { time: "real" });
