import assert from "node:assert/strict";
import { ActorCrashed, type Behavior, Behaviors, OneForOneStrategy, UnhandledMessage } from "@troupe/troupe";
import { crash, openCrashingKit, openKit, Puppet } from "./support.ts";

function counter(count: number): Behavior<string> {
  return Behaviors.receive(async (message, sender) => {
    await Promise.resolve();
    if (message === "add") return counter(count + 1);
    if (message === "stop") return Behaviors.stopped;
    if (message === "crash") throw new Error("boom");
    if (message !== "get") return Behaviors.unhandled;
    sender.tell(count);
    return Behaviors.same;
  });
}

Deno.test("a behavior carries state by returning the next one, and each actor has its own", async () => {
  await using kit = await openKit();
  const start = counter(0);
  const [a, b] = [kit.system.actorOf(start), kit.system.actorOf(() => start)];
  a.tell("add");
  a.tell("add");
  assert.deepEqual([await a.ask("get"), await b.ask("get")], [2, 0]);
  // @ts-expect-error the ref takes the behavior's message type
  a.tell(1);
});

Deno.test("setup runs again after a restart, and postStop runs before it and at the end", async () => {
  await using kit = await openCrashingKit();
  const ref = kit.system.actorOf(Behaviors.setup<string>(() => {
    kit.ref.tell("setup");
    return counter(0);
  }, { postStop: () => kit.ref.tell("postStop") }));
  for (const message of ["add", "crash", "get", "stop"]) kit.send(ref, message);
  assert.deepEqual(await kit.receiveN(5), ["setup", "postStop", "setup", 0, "postStop"]);
});

Deno.test("Behaviors.unhandled publishes the message and keeps the behavior", async () => {
  await using kit = await openKit();
  kit.system.eventStream.subscribe(kit.ref, UnhandledMessage);
  const ref = kit.system.actorOf(counter(5));
  kit.send(ref, "what");
  await kit.expectMsg(new UnhandledMessage("what", kit.ref, ref));
  assert.equal(await ref.ask("get"), 5);
});

Deno.test("a behavior supervises its children with its own strategy", async () => {
  await using kit = await openKit();
  kit.system.eventStream.subscribe(kit.ref, ActorCrashed);
  const supervisorStrategy = new OneForOneStrategy({ decider: () => "resume" });
  kit.system.actorOf(Behaviors.setup((context) => context.actorOf(Puppet).tell(crash()), { supervisorStrategy }));
  assert.equal((await kit.expectMsgClass(ActorCrashed)).directive, "resume");
});

Deno.test("returning something that is no behavior is a failure that says so", async () => {
  await using kit = await openKit();
  kit.system.eventStream.subscribe(kit.ref, ActorCrashed);
  // @ts-expect-error a number is no behavior
  kit.system.actorOf(Behaviors.receive(() => 1)).tell("x");
  assert.match(String((await kit.expectMsgClass(ActorCrashed)).error), /Cannot continue with a number/);
});

Deno.test("setup takes its message type from the behavior that it returns", async () => {
  await using kit = await openKit();
  const ref = kit.system.actorOf(
    Behaviors.setup((context) => Behaviors.receive((n: number, sender) => sender.tell(n + 1, context.self))),
  );
  assert.equal(await ref.ask(1), 2);
  // @ts-expect-error: it takes numbers
  assert.equal(await ref.ask("1"), "11");
});
