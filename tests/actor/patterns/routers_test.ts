import assert from "node:assert/strict";
import {
  Actor,
  type ActorRef,
  Behaviors,
  Broadcast,
  DeadLetter,
  GetRoutees,
  OneForOneStrategy,
  PoisonPill,
  type PoolOptions,
  type ReplyTo,
  Routers,
} from "@troupe/troupe";
import type { TestKit } from "@troupe/troupe/testkit";
import { CRASHES, logged, range, virtualKit } from "./support.ts";

class Worker extends Actor<string | number> {
  receive(message: string | number, sender: ActorRef) {
    if (message === "crash") throw new Error("crashed");
    if (message === "sleep") return this.context.system.scheduler.sleep("1s");
    sender.tell(this.self.path.name, this.self);
  }
}

function pool(kit: TestKit, options: PoolOptions<string | number>) {
  return kit.actorOf(Routers.pool(Worker, options));
}

async function owners(router: ActorRef<number>, count: number): Promise<string[]> {
  return await Promise.all(range(count).map((key) => router.ask<string>(key)));
}

function assertEven(names: string[], workers: number) {
  const shares = Object.values(Object.groupBy(names, String)).map((own) => own!.length * workers / names.length);
  assert.equal(shares.length, workers);
  assert.ok(shares.every((share) => share > 0.8 && share < 1.2), `${shares}`);
}

Deno.test("round-robin is the default, and takes the workers in turn", async () => {
  await using kit = await virtualKit();
  assert.deepEqual(await owners(pool(kit, { size: 3 }), 5), [1, 2, 3, 1, 2].map((n) => `worker-${n}`));
});

Deno.test("random spreads evenly, by the system's seeded generator", async () => {
  await using kit = await virtualKit();
  await using twin = await virtualKit();
  const names = await owners(pool(kit, { logic: "random" }), 2000);
  assertEven(names, 4);
  assert.ok(names.some((name, index) => name === names[index + 1]));
  assert.deepEqual(await owners(pool(twin, { logic: "random" }), 2000), names);
});

Deno.test("broadcast, as a logic or as a wrapper, reaches every worker with the original sender", async () => {
  await using kit = await virtualKit();
  kit.send(pool(kit, { size: 2, logic: "broadcast" }), 1);
  await kit.expectMsgAllOf(["worker-1", "worker-2"]);
  kit.send(pool(kit, { size: 2 }), new Broadcast(1));
  await kit.expectMsgAllOf(["worker-1", "worker-2"]);
  await kit.expectNoMsg();
});

Deno.test("smallest-mailbox passes over a busy worker", async () => {
  await using kit = await virtualKit();
  const router = pool(kit, { size: 2, logic: "smallest-mailbox" });
  router.tell("sleep");
  for (const key of range(5)) assert.equal(await router.ask(key), "worker-2");
  await kit.system.scheduler.sleep("2s");
  assertEven(await owners(router, 20), 2);
});

Deno.test("consistent-hash spreads keys evenly, and moves only those of a worker that leaves", async () => {
  await using kit = await virtualKit();
  const router = pool(kit, { size: 5, logic: "consistent-hash", hashKey: (key) => key });
  const before = await owners(router, 2000);
  assertEven(before, 5);
  const [, leaver] = await router.ask<ActorRef[]>(new GetRoutees());
  kit.system.stop(leaver);
  await kit.expectNoMsg();
  const after = await owners(router, 2000);
  assertEven(after, 4);
  assert.ok(before.every((name, key) => name === "worker-2" || name === after[key]));
});

Deno.test("a message with no usable key is a dead letter, and the workers go on", async () => {
  await using kit = await virtualKit("", CRASHES);
  const router = pool(kit, { logic: "consistent-hash", hashKey: (key) => key === "bad" ? undefined! : key });
  const workers = await router.ask(new GetRoutees());
  await assert.rejects(router.ask("bad"), /hashKey must return a string or a number, and returned undefined/);
  assert.deepEqual(await router.ask(new GetRoutees()), workers);
});

Deno.test("a pool restarts a worker that crashes, or follows the strategy that it was given", async () => {
  await using kit = await virtualKit("", CRASHES);
  const restarting = pool(kit, { size: 1 });
  restarting.tell("crash");
  assert.equal(await restarting.ask(1), "worker-1");
  const stopping = pool(kit, { size: 2, supervisorStrategy: new OneForOneStrategy({ decider: () => "stop" }) });
  kit.watch(stopping);
  stopping.tell("crash");
  await kit.expectNoMsg();
  assert.deepEqual(await owners(stopping, 2), ["worker-2", "worker-2"]);
  stopping.tell("crash");
  await kit.expectTerminated(stopping);
});

Deno.test("a broadcast PoisonPill lets a pool finish its work and stop", async () => {
  await using kit = await virtualKit();
  const router = pool(kit, { size: 1 });
  kit.watch(router);
  for (const message of ["sleep", 1, new Broadcast<number>(PoisonPill)]) kit.send(router, message);
  await kit.expectMsg("worker-1");
  await kit.expectTerminated(router);
});

Deno.test("a group routes to existing refs, drops those that stop, and stops none", async () => {
  await using kit = await virtualKit();
  const [a, b] = [kit.probe<number>("a"), kit.probe<number>("b")];
  const router = kit.actorOf(Routers.group([a.ref, b.ref]));
  kit.send(router, 1);
  kit.send(router, 2);
  await a.expectMsg(1);
  await b.expectMsg(2);
  assert.equal(b.lastSender, kit.ref);
  kit.system.stop(a.ref);
  await kit.expectNoMsg();
  assert.deepEqual(await router.ask(new GetRoutees()), [b.ref]);
  kit.system.stop(router);
  await kit.expectNoMsg();
  b.ref.tell(3);
  await b.expectMsg(3);
});

Deno.test("a router's own section wins over its options, and those over the defaults", async () => {
  await using kit = await virtualKit("router.size = 2, own { size = 7 }, typo { szie = 9 }, bad { size = 0 }", CRASHES);
  const sizeOf = async (options: PoolOptions<unknown>) =>
    (await pool(kit, options).ask<unknown[]>(new GetRoutees())).length;
  assert.equal(await sizeOf({}), 2);
  assert.equal(await sizeOf({ size: 3 }), 3);
  assert.equal(await sizeOf({ size: 3, configPath: "own" }), 7);
  assert.equal(await sizeOf({ size: 3, configPath: "typo" }), 3);
  assert.deepEqual(logged(kit, "WARNING"), ["Unknown key typo.szie: did you mean size?"]);
  await assert.rejects(sizeOf({ configPath: "bad" }));
  assert.match(logged(kit, "ERROR")[0], /bad\.size.*a whole number of at least 1/);
});

Deno.test("bad router options are refused at the call", () => {
  assert.throws(() => Routers.pool(Worker, { size: 0 }), /Cannot use size 0/);
  assert.throws(() => Routers.pool(Worker, 4 as never), /write \{ size/);
  assert.throws(() => Routers.pool(Worker, { logic: "fastest" as never }), /one of round-robin, random/);
  assert.throws(() => Routers.pool(Worker, { logic: "consistent-hash" }), /without a hashKey/);
  assert.throws(() => Routers.group([]), /no routees/);
  assert.throws(() => Routers.group(["/user/a" as never]), /as an ActorRef/);
});

Deno.test("a hashKey without a logic means consistent-hash", async () => {
  await using kit = await virtualKit();
  assert.equal(new Set(await owners(pool(kit, { hashKey: () => "one key" }), 8)).size, 1);
});

Deno.test("messages that wait in a router's mailbox do not go to a routee that has stopped meanwhile", async () => {
  await using kit = await virtualKit("actor.throughput = 1");
  const routees = ["stops", "stays"].map((name) => kit.system.actorOf(Worker, name));
  const group = kit.system.actorOf(Routers.group(routees));
  await owners(group, 2);
  kit.system.stop(routees[0]);
  const answers = range(1000).map((key) => group.ask<string>(key).catch(() => "lost"));
  assert.deepEqual(new Set((await Promise.all(answers)).slice(500)), new Set(["stays"]));
});

Deno.test("a pool that is restarted makes new workers", async () => {
  await using kit = await virtualKit("", CRASHES);
  const router = pool(kit, { size: 2, supervisorStrategy: new OneForOneStrategy({ decider: () => "escalate" }) });
  const [first] = await router.ask<ActorRef[]>(new GetRoutees());
  router.tell("crash");
  await kit.expectTerminated(kit.watch(first));
  assert.deepEqual(await owners(router, 2), ["worker-1", "worker-2"]);
});

Deno.test("mailboxCapacity bounds the work that waits in a pool, which can still be stopped", async () => {
  await using kit = await virtualKit();
  const gate = Promise.withResolvers<void>(), handled: number[] = [], lost: unknown[] = [];
  kit.system.eventStream.subscribe(({ message }) => lost.push(message), DeadLetter);
  const worker = Behaviors.receive((n: number) => gate.promise.then(() => void handled.push(n)));
  const pool = kit.actorOf(Routers.pool(worker, { size: 2 }), { mailboxCapacity: 5 });
  for (const n of range(20)) {
    pool.tell(n);
    await kit.clock.advance(1);
  }
  assert.deepEqual(lost, range(20).slice(7));
  await assert.rejects(pool.ask(20), /the pool is full \(mailboxCapacity 5\)/);
  assert.equal((await pool.ask<unknown[]>(new GetRoutees())).length, 2);
  pool.tell(new Broadcast(PoisonPill));
  await kit.clock.advance(1);
  gate.resolve();
  await kit.expectTerminated(pool);
  assert.deepEqual(handled.sort(), range(7));
});

Deno.test("a call through a router is typed, and fails at once with its routee", async () => {
  await using kit = await virtualKit("", CRASHES);
  type Command = { type: "invert"; n: number; replyTo: ReplyTo<number> };
  const worker = Behaviors.setup<Command>((context) =>
    Behaviors.receive(({ n, replyTo }) => {
      if (n === 0) throw new RangeError("zero");
      if (n < 0) context.stop();
      else replyTo.tell(1 / n);
    })
  );
  const start = kit.now();
  const group = Routers.group([kit.actorOf(worker), kit.actorOf(worker)]);
  for (const router of [kit.actorOf(Routers.pool(worker, { hashKey: ({ n }) => n })), kit.actorOf(group)]) {
    assert.equal(await router.call({ type: "invert", n: 4 }) satisfies number, 0.25);
    await assert.rejects(router.call({ type: "invert", n: 0 }), /^RangeError: zero$/);
    await assert.rejects(router.call({ type: "invert", n: -1 }), { name: "ActorStoppedError" });
  }
  assert.equal(kit.now(), start);
});
