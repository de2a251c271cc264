import assert from "node:assert/strict";
import { ActorCrashed, Behaviors, DeathPactError, gracefulStop, Kill, PoisonPill, Terminated } from "@troupe/troupe";
import { crash, echo, inside, openKit, Puppet, reportingTo } from "../support.ts";

Deno.test("a watcher gets exactly one Terminated, however often it watches", async () => {
  await using kit = await openKit();
  const target = kit.system.actorOf(echo);
  const watchers = [1, 2, 3].map(() => kit.system.actorOf(reportingTo(kit.ref)));
  for (const watcher of [...watchers, ...watchers]) await inside(watcher, ({ context }) => context.watch(target));
  target.tell(PoisonPill);
  assert.deepEqual(await kit.receiveN(3), watchers.map(() => new Terminated(target)));
  await kit.expectNoMsg();
});

Deno.test("watching an actor that is already dead gives one Terminated", async () => {
  await using kit = await openKit();
  const target = kit.system.actorOf(echo);
  await gracefulStop(target);
  await inside(kit.system.actorOf(reportingTo(kit.ref)), ({ context }) => context.watch(context.watch(target)));
  await kit.expectMsg(new Terminated(target));
  await kit.expectNoMsg();
});

Deno.test("a restart gives no Terminated, and Kill does", async () => {
  await using kit = await openKit();
  const target = kit.watch(kit.system.actorOf(Puppet));
  target.tell(crash());
  await kit.expectNoMsg();
  target.tell(Kill);
  await kit.expectTerminated(target);
});

Deno.test("unwatch withdraws a Terminated that is already queued", async () => {
  await using kit = await openKit();
  const target = kit.system.actorOf(echo);
  await inside(kit.system.actorOf(reportingTo(kit.ref)), async ({ context }) => {
    context.watch(target);
    await gracefulStop(target);
    context.unwatch(target);
  });
  await kit.expectNoMsg();
});

Deno.test("Terminated comes after the actor's last message and its postStop", async () => {
  await using kit = await openKit();
  const postStop = async () => {
    await kit.system.scheduler.sleep("1s");
    kit.ref.tell("postStop");
  };
  const target = kit.watch(kit.system.actorOf(Behaviors.receive((message) => kit.ref.tell(message), { postStop })));
  target.tell("last");
  target.tell(PoisonPill);
  assert.deepEqual(await kit.receiveN(3), ["last", "postStop", new Terminated(target)]);
});

Deno.test("an unhandled Terminated stops the watcher with a DeathPactError", async () => {
  await using kit = await openKit();
  kit.system.eventStream.subscribe(kit.ref, ActorCrashed);
  kit.system.actorOf(Behaviors.setup((context) => {
    context.watch(context.actorOf(echo)).tell(PoisonPill);
    return Behaviors.receive(() => Behaviors.unhandled);
  }));
  const { error, directive } = await kit.expectMsgClass(ActorCrashed);
  assert.ok(error instanceof DeathPactError);
  assert.equal(directive, "stop");
});
