import assert from "node:assert/strict";
import {
  type ActorRef,
  AskTimeoutError,
  Behaviors,
  type Cancellable,
  DeadLetter,
  Failure,
  gracefulStop,
  Routers,
} from "@troupe/troupe";
import type { TestKit } from "@troupe/troupe/testkit";
import { coreOf } from "../../../actor/actor_system.ts";
import { echo, openKit, openSystem } from "../support.ts";

const silent = Behaviors.receive(() => {});

Deno.test("ask builds a message around a typed reply address", async () => {
  await using kit = await openKit();
  type Double = { n: number; replyTo: ActorRef<number> };
  const doubler = kit.system.actorOf(Behaviors.receive(({ n, replyTo }: Double) => replyTo.tell(2 * n)));
  const answer: number = await doubler.ask((replyTo: ActorRef<number>) => ({ n: 21, replyTo }));
  assert.equal(answer, 42);
});

Deno.test("an ask times out after its own or the configured timeout, without showing the message", async () => {
  await using kit = await openKit("actor.ask-timeout = 7s");
  const ref = kit.system.actorOf(silent, "silent");
  const start = kit.system.scheduler.now();
  await assert.rejects(ref.ask({ type: "login", password: "hunter2" }), (error: Error) => {
    assert.ok(error instanceof AskTimeoutError);
    assert.match(error.message, /\/user\/silent to a \{ type: "login" \}: no reply in 7s$/m);
    assert.doesNotMatch(error.message, /hunter2/);
    return true;
  });
  await assert.rejects(ref.ask({}, { timeout: "1s" }), /to an Object: no reply in 1s/);
  assert.equal(kit.system.scheduler.now() - start, 8000);
});

Deno.test("a Failure rejects the ask with its cause", async () => {
  await using kit = await openKit();
  await assert.rejects(kit.system.actorOf(echo).ask(new Failure(new RangeError("refused"))), RangeError);
});

Deno.test("an ask fails at once when its request is a dead letter", async () => {
  await using kit = await openKit();
  const start = kit.system.scheduler.now();
  const ref = kit.system.actorOf(echo);
  await gracefulStop(ref);
  await assert.rejects(ref.ask("x"), /the actor has stopped/);
  await assert.rejects(kit.system.actorSelection("/user/nobody").ask("x"), /no actor is at that path/);
  assert.equal(kit.system.scheduler.now(), start);
});

Deno.test("a second reply is a dead letter", async () => {
  await using kit = await openKit();
  kit.system.eventStream.subscribe(kit.ref, DeadLetter);
  const twice = kit.system.actorOf(Behaviors.receive((_, sender) => [1, 2].forEach((n) => sender.tell(n))));
  assert.equal(await twice.ask("x"), 1);
  assert.equal((await kit.expectMsgClass(DeadLetter)).message, 2);
});

Deno.test("bad ask arguments reject and name the mistake", async () => {
  await using kit = await openKit();
  const ref = kit.system.actorOf(echo);
  await assert.rejects(ref.ask("x", { timeout: "soon" }), /"soon" as timeout/);
  // @ts-expect-error the timeout goes in an object
  await assert.rejects(ref.ask("x", "1s"), /write \{ timeout/);
  await assert.rejects(ref.ask(() => JSON.parse("{")), SyntaxError);
});

Deno.test("gracefulStop lets queued messages finish, and times out on an actor that stays", async () => {
  await using kit = await openKit();
  const ref = kit.system.actorOf(echo);
  kit.send(ref, "last");
  await gracefulStop(ref);
  await kit.expectMsg("last");
  await gracefulStop(ref);
  await assert.rejects(
    gracefulStop(kit.system.actorOf(silent, "stays"), { message: "please", timeout: "1s" }),
    { name: "AskTimeoutError", message: /Cannot stop .*\/user\/stays gracefully: it is still there after 1s/ },
  );
});

Deno.test("an ask that has its outcome cancels its timer", async () => {
  await using kit = await openKit();
  const { clock, asks } = coreOf(kit.system);
  const timers: Cancellable[] = [], schedule = clock.schedule.bind(clock);
  clock.scheduleCall = undefined;
  clock.schedule = (delay, task) => timers[timers.push(schedule(delay, task)) - 1];
  const ref = kit.system.actorOf(echo);
  await ref.ask("x");
  await ref.call({});
  await assert.rejects(ref.ask(new Failure(new Error("refused"))));
  assert.deepEqual(timers.map((timer) => timer.cancel()), [false, false, false]);
  assert.equal(asks.hasPending, false);
});

async function stoppedActor(kit: TestKit) {
  const ref = kit.system.actorOf(echo);
  await gracefulStop(ref);
  return ref;
}

const forwarding = (...targets: ActorRef[]) =>
  Behaviors.receive((message, sender) => targets.forEach((target) => target.forward(message, sender)));

Deno.test("an ask fails at once when its request is forwarded and becomes a dead letter", async () => {
  await using kit = await openKit();
  const stopped = await stoppedActor(kit), start = kit.now(), { system } = kit;
  const quitter = system.actorOf(Behaviors.setup((context) => {
    return Behaviors.receive(() => (context.stash(), Behaviors.stopped));
  }));
  const forwarders = {
    once: forwarding(stopped),
    twice: forwarding(system.actorOf(forwarding(stopped))),
    "to two": forwarding(stopped, await stoppedActor(kit)),
    "to one that stops": forwarding(quitter),
    "to a selection": Behaviors.receive((message, sender) =>
      system.actorSelection("/user/no").forward(message, sender)
    ),
    "after an await": Behaviors.receive(async (message, sender) => stopped.forward(await message, sender)),
    "without its sender": Behaviors.receive((message) => stopped.tell(message)),
  };
  for (const [name, forwarder] of Object.entries(forwarders)) {
    const ask = system.actorOf(forwarder).ask((replyTo: ActorRef) => ({ replyTo }));
    await assert.rejects(ask, /the actor has stopped|no actor is at that path/, name);
  }
  assert.equal(kit.now(), start);
});

Deno.test("an ask outlives a dead letter while another actor can still reply", async () => {
  await using kit = await openKit();
  const stopped = await stoppedActor(kit), { system } = kit;
  const reply = (sender: ActorRef) => system.scheduler.sleep("1s").then(() => sender.tell("late"));
  const slow = system.actorOf(Behaviors.receive((_, sender) => void reply(sender)), "slow");
  const full = system.actorOf(Behaviors.setup(() => system.scheduler.sleep("9s")), "full", { mailboxCapacity: 1 });
  full.tell("fills it");
  const forwarders = {
    "dead one first": forwarding(stopped, slow),
    "dead one last": forwarding(slow, stopped),
    "in a branch": forwarding(slow, system.actorOf(forwarding(stopped))),
    broadcast: Routers.group([slow, full], { logic: "broadcast" }),
    "replies itself": Behaviors.receive((message, sender) => (stopped.forward(message, sender), reply(sender))),
    "another message": Behaviors.receive((_, sender) => (stopped.forward("note", sender), void reply(sender))),
  };
  assert.equal(await system.actorSelection("/user/????").ask("x"), "late");
  for (const [name, forwarder] of Object.entries(forwarders)) {
    assert.equal(await system.actorOf(forwarder).ask("x"), "late", name);
  }
});

Deno.test("a forwarded ask that is lost fails when its forwarder's handler ends", async () => {
  await using kit = await openKit();
  const stopped = await stoppedActor(kit), start = kit.now();
  const forwarder = Behaviors.receive((message, sender) => {
    stopped.forward(message, sender);
    return kit.system.scheduler.sleep("1s");
  });
  await assert.rejects(kit.system.actorOf(forwarder).ask("x"), /the actor has stopped/);
  assert.equal(kit.now() - start, 1000);
});

Deno.test("every ask of a burst times out, in order and never early, in real time", async () => {
  await using system = await openSystem();
  const ref = system.actorOf(silent), answering = system.actorOf(echo), order: number[] = [];
  const start = system.scheduler.now();
  const asks = Array.from({ length: 100 }, (_, index) => {
    answering.ask(1);
    return ref.ask(1, { timeout: 20 }).catch((error) => {
      assert.ok(error instanceof AskTimeoutError && system.scheduler.now() - start >= 20);
      order.push(index);
    });
  });
  await Promise.all(asks);
  assert.deepEqual(order, asks.map((_, index) => index));
});
