import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { inspect } from "node:util";
import {
  Actor,
  type ActorRef,
  Behaviors,
  DeadLetter,
  Failure,
  pipeTo,
  PoisonPill,
  UnhandledMessage,
} from "@troupe/troupe";
import { echo, inside, openCrashingKit, openKit, openSystem, Puppet, reportingTo } from "../support.ts";

Deno.test("an async handler takes one message at a time, in each sender's order", async () => {
  await using kit = await openKit();
  const log: string[] = [];
  const ref = kit.system.actorOf(Behaviors.receive(async (n: number, sender) => {
    log.push(`start ${n}`);
    await kit.system.scheduler.sleep(30 - n * 10);
    log.push(`end ${n}`);
    sender.tell(n);
  }));
  for (const n of [0, 1, 2]) kit.send(ref, n);
  assert.deepEqual(await kit.receiveN(3), [0, 1, 2]);
  assert.deepEqual(log, ["start 0", "end 0", "start 1", "end 1", "start 2", "end 2"]);
});

Deno.test("null and undefined are refused, and other falsy values are delivered", async () => {
  await using kit = await openKit();
  const ref = kit.system.actorOf(echo, "echo");
  for (const empty of [null, undefined]) {
    assert.throws(() => ref.tell(empty), /Cannot send (null|undefined) to .*\/user\/echo/);
    assert.throws(() => kit.system.actorSelection("/user/echo").tell(empty), /Cannot send/);
    assert.throws(() => kit.system.scheduler.scheduleOnce(1, ref, empty), /Cannot send/);
    await assert.rejects(ref.ask(empty), /Cannot send/);
  }
  for (const falsy of [0, "", false, NaN]) assert.equal(await ref.ask(falsy), falsy);
});

Deno.test("forward keeps the original sender", async () => {
  await using kit = await openKit();
  const target = kit.system.actorOf(echo);
  const middle = kit.system.actorOf(Behaviors.receive((message, sender) => target.forward(message, sender)));
  assert.equal(await middle.ask("through"), "through");
});

Deno.test("pipeTo sends the value, or a Failure", async () => {
  await using kit = await openKit();
  const sender = kit.system.actorOf(echo);
  pipeTo(Promise.resolve(7), kit.ref, { sender });
  await kit.expectMsg(7);
  assert.equal(kit.lastSender, sender);
  pipeTo(Promise.reject(new RangeError("no")), kit.ref);
  assert.deepEqual((await kit.expectMsgClass(Failure)).cause, new RangeError("no"));
  pipeTo(Promise.resolve(undefined), kit.ref);
  assert.match(String((await kit.expectMsgClass(Failure)).cause), /Cannot send undefined/);
});

Deno.test("a reply to a message without a sender is a dead letter", async () => {
  await using kit = await openKit();
  kit.system.eventStream.subscribe(kit.ref, DeadLetter);
  kit.system.actorOf(echo).tell("lost");
  await kit.expectMsg(new DeadLetter("lost", kit.system.deadLetters, kit.system.deadLetters));
});

Deno.test("unhandled messages are published with their sender", async () => {
  await using kit = await openKit();
  kit.system.eventStream.subscribe(kit.ref, UnhandledMessage);
  const picky = kit.system.actorOf(
    class extends Actor {
      receive(message: unknown) {
        this.unhandled(message);
      }
    },
  );
  kit.send(picky, "what");
  await kit.expectMsg(new UnhandledMessage("what", kit.ref, picky));
});

Deno.test("a bounded mailbox sends its overflow to dead letters, and still takes PoisonPill", async () => {
  await using kit = await openKit();
  const dead = kit.probe();
  kit.system.eventStream.subscribe(dead.ref, DeadLetter);
  const ref = kit.watch(kit.system.actorOf(echo, { mailboxCapacity: 2 }));
  for (const n of [1, 2, 3]) kit.send(ref, n);
  ref.tell(PoisonPill);
  assert.deepEqual(await kit.receiveN(2), [1, 2]);
  await kit.expectTerminated(ref);
  await dead.expectMsg(new DeadLetter(3, kit.ref, ref));
  assert.throws(() => kit.system.actorOf(echo, { mailboxCapacity: 0 }), /mailboxCapacity 0/);
});

Deno.test("become replaces or stacks handlers, and unbecome goes back", async () => {
  await using kit = await openKit();
  const ref = kit.system.actorOf(Puppet);
  const answering = (answer: string) =>
    function (this: Puppet, message: unknown, sender: ActorRef) {
      return typeof message === "function" ? message(this) : sender.tell(answer);
    };
  await inside(ref, ({ context }) => context.become(answering("a")));
  await inside(ref, ({ context }) => context.become(answering("b")));
  await inside(ref, ({ context }) => context.become(answering("c"), { discardOld: false }));
  const answers = [];
  for (let i = 0; i < 3; i++) {
    answers.push(await ref.ask("original"));
    await inside(ref, ({ context }) => context.unbecome());
  }
  assert.deepEqual(answers, ["c", "b", "original"]);
});

class Gate extends Actor<string> {
  #isOpen = false;
  async receive(message: string, sender: ActorRef) {
    await Promise.resolve();
    if (message === "crash") throw new Error("boom");
    if (message === "open") {
      this.#isOpen = true;
      this.context.unstashAll();
    } else if (this.#isOpen) sender.tell(message);
    else this.context.stash();
  }
}

Deno.test("stashed messages come back first, in order, with their senders, also after a restart", async () => {
  await using kit = await openCrashingKit();
  const gate = kit.system.actorOf(Gate);
  for (const message of ["a", "b", "crash", "c", "open", "d"]) kit.send(gate, message);
  assert.deepEqual(await kit.receiveN(4), ["a", "b", "c", "d"]);
});

Deno.test("stashed and queued messages become dead letters when the actor stops", async () => {
  await using kit = await openKit();
  kit.system.eventStream.subscribe(kit.ref, DeadLetter);
  const gate = kit.system.actorOf(Gate);
  for (const message of ["stashed", PoisonPill, "queued"]) gate.tell(message);
  for (const lost of ["stashed", "queued"]) await kit.expectMsg(new DeadLetter(lost, kit.system.deadLetters, gate));
});

Deno.test("a message cannot be stashed twice", async () => {
  await using kit = await openKit();
  await inside(kit.system.actorOf(reportingTo(kit.ref)), ({ context }) => {
    context.stash();
    assert.throws(() => context.stash(), /already stashed/);
  });
});

Deno.test("refs print their path, and deep equality tells them apart", async () => {
  await using system = await openSystem();
  const [a, b] = [system.actorOf(echo, "a"), system.actorOf(echo, "b")];
  assert.notDeepEqual(a, b);
  assert.match(inspect({ a }), /Actor\[troupe:\/\/app\/user\/a#\d+\]/);
  assert.equal(JSON.stringify({ a }), '{"a":"troupe://app/user/a"}');
});

Deno.test("an actor does not inherit the async context of whoever woke it", async () => {
  await using system = await openSystem();
  const storage = new AsyncLocalStorage<string>();
  const ref = system.actorOf(Behaviors.receive((_, sender) => sender.tell(storage.getStore() ?? "none")));
  await ref.ask("started");
  assert.equal(await storage.run("caller", () => ref.ask("whose")), "none");
});

Deno.test("a dead letter whose sender is no ref does not stop the system", async () => {
  await using kit = await openKit();
  kit.system.eventStream.subscribe(kit.ref, DeadLetter);
  const ref = kit.system.actorOf(echo);
  ref.tell("lost", { timeout: "1s" } as never);
  kit.system.stop(ref);
  await kit.expectMsg(new DeadLetter("lost", kit.system.deadLetters, ref));
});

Deno.test("pipeTo refuses a missing receiver at the call", () => {
  assert.throws(() => pipeTo(Promise.resolve(1), undefined as never), /Cannot pipe to this undefined/);
});
