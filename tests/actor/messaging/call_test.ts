import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import {
  Actor,
  ActorInitializationError,
  type ActorRef,
  ActorStoppedError,
  AskTimeoutError,
  Behaviors,
  DeadLetter,
  LogEvent,
  OneForOneStrategy,
  pipeTo,
  PoisonPill,
  type ReplyTo,
  Routers,
} from "@troupe/troupe";
import type { TestKit } from "@troupe/troupe/testkit";
import { recipientOf } from "../../../actor/actor_ref.ts";
import { openCrashingKit, openKit, openSystem } from "../support.ts";

type Job = { type: "run"; run: (actor: Worker, job: Job, sender: ActorRef) => unknown; replyTo: ReplyTo<unknown> };

/** Handles each message with the function in it. */
class Worker extends Actor<Job> {
  receive(job: Job, sender: ActorRef) {
    return job.run(this, job, sender);
  }
}

const run = (ref: ActorRef<Job>, run: Job["run"], options = {}) => ref.call({ type: "run", run }, options);
const boom = new Error("boom");
const explode = () => {
  throw boom;
};

/** The error of `call`, which must come before any virtual time has passed. */
async function errorAtOnce(kit: TestKit, call: Promise<unknown>) {
  const start = kit.now();
  const error = await call.then(() => assert.fail("the call resolved"), (error) => error);
  assert.equal(kit.now() - start, 0, `it failed late, with ${error}`);
  return error;
}

Deno.test("a call fills in replyTo, leaves the request alone, and resolves with the reply", async () => {
  await using kit = await openKit();
  const request = Object.freeze({ type: "run" as const, run: (_: Worker, job: Job) => job.replyTo.tell(3) });
  assert.equal(await kit.actorOf(Worker).call(request), 3);
});

Deno.test("a call keeps the class of its request", async () => {
  class Get {}
  await using kit = await openKit();
  const ref = kit.actorOf(Behaviors.receive((message, sender) => sender.tell(message instanceof Get)));
  assert.equal(await ref.call(new Get()), true);
});

Deno.test("null and undefined can be the reply to a call, but not to an ask", async () => {
  await using kit = await openKit();
  const worker = kit.actorOf(Worker);
  for (const reply of [null, undefined, 0, false]) {
    assert.equal(await run(worker, (_, job) => job.replyTo.tell(reply)), reply);
  }
  assert.equal(await run(worker, (_, job) => pipeTo(Promise.resolve(), job.replyTo)), undefined);
  await assert.rejects(kit.ref.ask((replyTo: ActorRef) => replyTo.tell(null)), /Cannot send null/);
});

Deno.test("a call rejects with what replyTo.fail is given, and with what the handler throws or rejects with", async () => {
  await using kit = await openCrashingKit();
  const worker = kit.actorOf(Worker);
  assert.equal(await errorAtOnce(kit, run(worker, (_, job) => job.replyTo.fail(boom))), boom);
  assert.equal(await errorAtOnce(kit, run(worker, explode)), boom);
  assert.equal(await errorAtOnce(kit, run(worker, () => Promise.reject(boom))), boom);
});

Deno.test("a failure on another message, or after the reply, leaves a call alone", async () => {
  await using kit = await openCrashingKit();
  const lost: unknown[] = [];
  kit.system.eventStream.subscribe((letter) => lost.push(letter), DeadLetter);
  const worker = kit.actorOf(Worker);
  const first = run(worker, explode).catch((error) => error);
  const second = run(worker, (_, job) => (job.replyTo.tell("ok"), explode()));
  assert.deepEqual([await first, await second, lost], [boom, "ok", []]);
});

Deno.test("a call rejects when its actor stops: before it, with it queued, stashed or kept", async () => {
  await using kit = await openKit();
  const calls = {
    stopped: async (ref: ActorRef<Job>) => (kit.system.stop(ref), await kit.expectTerminated(ref), run(ref, explode)),
    queued: (ref: ActorRef<Job>) => (ref.tell(PoisonPill), run(ref, explode)),
    stashed: (ref: ActorRef<Job>) => run(ref, ({ context }) => (context.stash(), context.stop())),
    kept: (ref: ActorRef<Job>) => run(ref, ({ context }) => context.stop()),
  };
  for (const [name, call] of Object.entries(calls)) {
    const error = await errorAtOnce(kit, call(kit.actorOf(Worker, name)));
    assert.ok(error instanceof ActorStoppedError, name);
    assert.match(error.message, new RegExp(`/user/${name} to a { type: "run" }: the actor has stopped`));
  }
});

Deno.test("a reply from postStop comes in time", async () => {
  await using kit = await openKit();
  assert.equal(
    await run(kit.actorOf(Worker), (actor, job) => {
      actor.postStop = () => job.replyTo.tell("bye");
      actor.context.stop();
    }),
    "bye",
  );
});

Deno.test("the failure that stopped the actor is the cause", async () => {
  await using kit = await openCrashingKit();
  const unborn = await errorAtOnce(kit, run(kit.actorOf<Job>(explode), explode));
  assert.ok(unborn instanceof ActorStoppedError && unborn.cause instanceof ActorInitializationError);
  assert.match(unborn.message, /after it failed: Cannot start .*boom/);

  const worker = kit.actorOf(Worker, { supervision: new OneForOneStrategy({ decider: () => "stop" }) });
  const kept = run(worker, () => {});
  worker.tell({ type: "run", run: explode, replyTo: kit.ref });
  assert.equal((await errorAtOnce(kit, kept)).cause, boom);
});

Deno.test("a call rejects at once when it is unhandled, or the mailbox is full", async () => {
  await using kit = await openKit();
  assert.match((await errorAtOnce(kit, kit.actorOf(Behaviors.empty).call({}))).message, /it was not handled/);
  const full = kit.actorOf(Behaviors.ignore, { mailboxCapacity: 1 });
  full.tell(1);
  const error = await errorAtOnce(kit, full.call({}));
  assert.ok(error instanceof AskTimeoutError && /mailbox is full/.test(error.message));
});

Deno.test("a call follows its message: the forwarder may stop, the new holder may not", async () => {
  await using kit = await openCrashingKit();
  const via = (pass: (target: ActorRef<Job>, job: Job, sender: ActorRef) => void) => {
    const target = kit.actorOf(Worker);
    return kit.actorOf(Behaviors.receive((job: Job, sender) => (pass(target, job, sender), Behaviors.stopped)));
  };
  const forwarder = () => via((target, job, sender) => target.forward(job, sender));
  const slowly: Job["run"] = (_, job) => kit.system.scheduler.sleep("1s").then(() => job.replyTo.tell("late"));
  assert.equal(await run(forwarder(), slowly), "late");
  assert.equal(await errorAtOnce(kit, run(forwarder(), explode)), boom);
  assert.ok(await errorAtOnce(kit, run(forwarder(), ({ context }) => context.stop())) instanceof ActorStoppedError);

  const pool = kit.actorOf(Routers.pool(Worker, { size: 2 })) as ActorRef<Job>;
  assert.ok(await errorAtOnce(kit, run(pool, ({ context }) => context.stop())) instanceof ActorStoppedError);
});

Deno.test("a call that is passed on without its sender still fails with the handler's error", async () => {
  await using kit = await openCrashingKit();
  const worker = kit.actorOf(Worker);
  assert.equal(
    await errorAtOnce(kit, run(kit.actorOf(Behaviors.receive((job: Job) => worker.tell(job))), explode)),
    boom,
  );
});

Deno.test("a call that was kept and is forwarded later follows too", async () => {
  await using kit = await openKit();
  let release = () => {};
  const worker = kit.actorOf(Worker);
  const gate = kit.actorOf(Behaviors.receive((job: Job, sender) => void (release = () => worker.forward(job, sender))));
  const call = run(gate, ({ context }) => context.stop());
  await kit.clock.advance(1);
  release();
  assert.match((await errorAtOnce(kit, call)).message, new RegExp(`${worker.path.name.replace("$", "\\$")} to a`));
});

Deno.test("onUndelivered takes a stopped actor's messages in order, and their calls go on waiting", async () => {
  await using kit = await openKit();
  const taken: [Job, ActorRef][] = [];
  const onUndelivered = (message: unknown, sender: ActorRef) =>
    message !== "junk" && taken.push([message as Job, sender]) > 0;
  const first = kit.actorOf(Worker, { onUndelivered });
  const step = (n: number): Job["run"] => (actor, job) =>
    actor.self === first ? (actor.context.stash(), actor.context.stop()) : job.replyTo.tell(n);
  const calls = [run(first, step(1)), run(first, step(2))];
  await kit.expectTerminated(first);
  calls.push(run(first, step(3)));
  (first as ActorRef).tell("junk");
  await kit.expectDeadLetter("junk");
  await kit.clock.advance("1s");
  const second = kit.actorOf(Worker), order: unknown[] = [];
  for (const [job, sender] of taken) second.tell(job, sender);
  await Promise.all(calls.map((call) => call.then((n) => order.push(n))));
  assert.deepEqual(order, [1, 2, 3]);
});

Deno.test("a call times out, and a signal rejects it with its reason", async () => {
  await using kit = await openKit();
  await assert.rejects(kit.actorOf(Behaviors.ignore).call({}, { timeout: "1s" }), /no reply in 1s/);
  const controller = new AbortController(), probe = kit.probe();
  const call = probe.ref.call({ n: 1 }, { signal: controller.signal });
  controller.abort(boom);
  assert.equal(await errorAtOnce(kit, call), boom);
  await probe.expectMsgMatching({ n: 1 });
  assert.equal(await errorAtOnce(kit, probe.ref.call({ n: 2 }, { signal: controller.signal })), boom);
  await probe.expectNoMsg();
});

Deno.test("a call that has ended leaves no watcher and no listener behind", async () => {
  await using system = await openSystem();
  const worker = system.actorOf(Worker), { signal } = new AbortController();
  await run(worker, (_, job) => job.replyTo.tell(1), { signal });
  await assert.rejects(run(worker, () => {}, { signal, timeout: 1 }), AskTimeoutError);
  assert.ok(recipientOf(worker).isUnwatched);
  assert.equal(getEventListeners(signal, "abort").length, 0);
});

Deno.test("a call rejects a request or a signal that it cannot use", async () => {
  await using kit = await openKit();
  for (const request of ["get", null, undefined, [1], () => ({})]) {
    await assert.rejects(kit.ref.call(request as object), /Cannot call .* pass the message as an object/);
  }
  await assert.rejects(kit.ref.call({}, { signal: new AbortController() as never }), /pass an AbortSignal/);
  await kit.expectNoMsg();
});

Deno.test("a probe's ref stands for a ReplyTo", async () => {
  await using kit = await openKit();
  const worker = kit.actorOf(Worker);
  worker.tell({ type: "run", run: (_, job) => (job.replyTo.tell(1), job.replyTo.fail(boom)), replyTo: kit.ref });
  await kit.expectMsg(1);
  await kit.expectMsgMatching({ cause: boom });
});

Deno.test("a copy of the message hands a call over, and another message with the same sender does not", async () => {
  await using kit = await openCrashingKit();
  const stop: Job["run"] = ({ context }) => context.stop();
  const copying = run(kit.actorOf(Worker), (_, job, sender) => kit.actorOf(Worker).tell({ ...job, run: stop }, sender));
  assert.ok(await errorAtOnce(kit, copying) instanceof ActorStoppedError);
  for (const helper of [stop, explode]) {
    const call = run(kit.actorOf(Worker), (_, job, sender) => {
      kit.actorOf(Worker).tell({ type: "run", run: helper, replyTo: kit.ref }, sender);
      pipeTo(kit.system.scheduler.sleep("1s").then(() => "late"), job.replyTo);
    });
    assert.equal(await call, "late");
  }
});

Deno.test("a call to a selection rejects at once when nobody is there, or when every match has stopped", async () => {
  await using kit = await openKit();
  const all = kit.system.actorSelection<Job>("/user/*");
  assert.match((await errorAtOnce(kit, all.call({ type: "run", run: explode }))).message, /no actor is at that path/);
  const [first] = [kit.actorOf(Worker), kit.actorOf(Worker), kit.actorOf(Worker)];
  const onlyFirst: Job["run"] = ({ context, self }, job) =>
    self === first ? kit.system.scheduler.sleep("1s").then(() => job.replyTo.tell("late")) : context.stop();
  assert.equal(await all.call({ type: "run", run: onlyFirst }), "late");
  const call = all.call({ type: "run", run: ({ context }) => context.stop() });
  assert.ok(await errorAtOnce(kit, call) instanceof ActorStoppedError);
});

Deno.test("an onUndelivered that throws is reported, and the message is still a dead letter", async () => {
  await using kit = await openCrashingKit();
  const ref = kit.actorOf(Worker, { onUndelivered: explode });
  kit.system.stop(ref);
  await kit.expectTerminated(ref);
  const logs: string[] = [];
  kit.system.eventStream.subscribe(({ message }) => logs.push(message), LogEvent);
  assert.ok(await errorAtOnce(kit, run(ref, explode)) instanceof ActorStoppedError);
  assert.match(logs.join("\n"), /The onUndelivered of .* failed\nThis .* was not delivered/);
  assert.throws(() => kit.actorOf(Worker, { onUndelivered: true as never }), /pass a function/);
});
