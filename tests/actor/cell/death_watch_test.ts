import assert from "node:assert/strict";
import * as fc from "fast-check";
import { ActorCrashed, Behaviors, DeathPactError, gracefulStop, Kill, PoisonPill, Terminated } from "@troupe/troupe";
import { recipientOf } from "../../../actor/actor_ref.ts";
import { notifyWatchers, type Watchers, withoutWatcher, withWatcher } from "../../../actor/cell/death_watch.ts";
import { crash, echo, inside, openCrashingKit, openKit, Puppet, reportingTo } from "../support.ts";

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
  await using kit = await openCrashingKit();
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

Deno.test("an actor that stops ends its watches", async () => {
  await using kit = await openKit();
  const target = kit.system.actorOf(echo), watcher = kit.system.actorOf(Puppet);
  await inside(watcher, ({ context }) => context.watch(target));
  assert.equal(recipientOf(target).isUnwatched, false);
  await gracefulStop(watcher);
  assert.equal(recipientOf(target).isUnwatched, true);
});

Deno.test("watchWith gives its message once, in place of Terminated, and the latest watch counts", async () => {
  await using kit = await openKit();
  const [a, b, c, d] = [1, 2, 3, 4].map(() => kit.system.actorOf(echo));
  await inside(kit.system.actorOf(reportingTo(kit.ref)), ({ context }) => {
    context.watchWith(a, "a is gone");
    context.watchWith(context.watch(context.watchWith(b, "old")), "b is gone");
    context.watch(context.watchWith(c, "old"));
    context.unwatch(context.watchWith(d, "never"));
    assert.throws(() => context.watchWith(d, undefined), /Cannot send undefined/);
  });
  for (const ref of [a, b, c, d]) await gracefulStop(ref);
  assert.deepEqual(await kit.receiveN(3), ["a is gone", "b is gone", new Terminated(c)]);
  await kit.expectNoMsg();
});

Deno.test("a cell's watchers behave as a set does, however many there are", async () => {
  const steps = fc.array(fc.tuple(fc.constantFrom(true, true, false), fc.nat(12)), { maxLength: 60, size: "max" });
  await fc.assert(
    fc.property(steps, (script) => {
      const told: number[] = [], model = new Set<number>();
      const all = Array.from({ length: 13 }, (_, id) => ({ watchedTerminated: () => void told.push(id) }));
      let watchers: Watchers;
      for (const [adds, id] of [...script, ...all.map((_, id) => [false, id] as const)]) {
        watchers = (adds ? withWatcher : withoutWatcher)(watchers, all[id]);
        model[adds ? "add" : "delete"](id);
        notifyWatchers(watchers, undefined!);
        assert.deepEqual(told.splice(0), [...model]);
      }
      assert.equal(watchers, undefined);
    }),
    { seed: 1, numRuns: 100 },
  );
});
