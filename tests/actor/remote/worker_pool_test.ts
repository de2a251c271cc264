import assert from "node:assert/strict";
import { availableParallelism } from "node:os";
import {
  type ActorOptions,
  type ActorRef,
  ActorStoppedError,
  Behaviors,
  OneForOneStrategy,
  PoisonPill,
  transfer,
  workerPool,
  type WorkerPoolOptions,
} from "../../../mod.ts";
import { EventFilter, explore, TestActors, TestKit } from "../../../testkit/mod.ts";
import { startCurrent } from "../../support/released.ts";
import type { Request } from "./fixtures/service.ts";
import { Gateway, type Job } from "./fixtures/worker.ts";
import { expected, logged, range, refFrom, tcpNetwork } from "./networks.ts";

const MODULE = new URL("./fixtures/worker.ts", import.meta.url);
const CONFIG = "test.strict = on, test.single-expect-default = 60s, test.filter-leeway = 60s, actor.ask-timeout = 60s";

const poolOf = (kit: TestKit, options: WorkerPoolOptions = {}, actorOptions?: ActorOptions) =>
  kit.system.actorOf(workerPool<Job>(MODULE, "Worker", { size: 1, ...options }), actorOptions ?? {});

/** Runs `block`, during which an actor is expected to crash. */
const crashing = <T>(kit: TestKit, message: RegExp, block: () => T, occurrences = 1) =>
  new EventFilter(kit.system, { message: new RegExp(`^Failed.*${message.source}`), occurrences }).intercept(block);

function onThreads(name: string, body: (kit: TestKit) => Promise<void>, time: "real" | "virtual" = "real"): void {
  Deno.test(`${time} time: ${name}`, async () => {
    await using kit = await TestKit.create({ ambient: false, config: CONFIG, time });
    await body(kit);
  });
}

function inBothTimes(name: string, body: (kit: TestKit) => Promise<void>): void {
  for (const time of ["real", "virtual"] as const) onThreads(name, body, time);
}

inBothTimes("tell, ask and call reach a class, a function or a behavior", async (kit) => {
  const echo = kit.actorOf(workerPool(MODULE, "echo", { size: 1 }));
  for (const n of range(50)) kit.send(echo, n);
  assert.deepEqual(await kit.receiveN(50), range(50));
  assert.equal(await kit.actorOf(workerPool(MODULE, "greeter", { size: 1, args: ["hi"] })).ask("you"), "hi you");
  const service = kit.actorOf(workerPool<Request>(MODULE.href, "Service", { size: 1 }));
  assert.equal(await service.call({ type: "double", n: 21 }), 42);
  await assert.rejects(service.call({ type: "refuse" }), { name: "RangeError", message: "refused" });
});

inBothTimes("messages are copied, and marked bytes are moved", async (kit) => {
  const pool = poolOf(kit), value = { list: [new Date(1)], large: new Uint8Array(5_000_000).fill(7) };
  const copy = await pool.call({ type: "echo", value }) as typeof value;
  assert.deepEqual(copy, value);
  assert.ok(copy.list !== value.list && value.large.length > 0);
  await assert.rejects(pool.call({ type: "echo", value: () => {} }), /message\.value is a function/);

  const bytes = Uint8Array.of(0, 1), whole = transfer(new Float32Array([1.5])), shared = Uint8Array.of(1, 2, 3);
  assert.deepEqual(await pool.call({ type: "invert", bytes: transfer(bytes) }), Uint8Array.of(255, 254));
  const arrived = await pool.call({ type: "echo", value: [whole, whole, transfer(shared.subarray(1))] });
  assert.deepEqual(arrived, [new Float32Array([1.5]), new Float32Array([1.5]), Uint8Array.of(2, 3)]);
  assert.deepEqual([bytes.length, whole.length, shared.length], [0, 0, 3]);
});

inBothTimes("refs work in both directions and between threads, and stay the same ref", async (kit) => {
  const first = poolOf(kit), second = poolOf(kit), local = kit.actorOf(TestActors.echo);
  const child = await first.call({ type: "child" });
  assert.equal(await child.ask("direct"), "direct");
  for (const target of [local, child]) {
    assert.equal(await second.call({ type: "ask", target }), "from a thread");
    assert.equal(await second.call({ type: "echo", value: target }), target);
  }
  assert.notDeepEqual(await first.call({ type: "self" }), await second.call({ type: "self" }));
});

inBothTimes("death watch works in both directions", async (kit) => {
  const pool = kit.watch(poolOf(kit)), local = kit.actorOf(TestActors.echo);
  const child = kit.watch(await pool.call({ type: "child" }));
  child.tell(PoisonPill);
  await kit.expectTerminated(child);
  child.tell("late");
  await kit.expectDeadLetter("late");
  pool.tell({ type: "watch", target: local, observer: kit.ref });
  await kit.expectMsg("watching");
  kit.system.stop(local);
  await kit.expectMsg({ ended: local });
  const worker = await pool.call({ type: "self" });
  pool.tell({ type: "stop" });
  await kit.expectTerminated(pool);
  await kit.expectTerminated(kit.watch(worker));
});

inBothTimes("work goes to a thread that is idle, and waits in a mailbox that can be bounded", async (kit) => {
  const pool = poolOf(kit, { size: 2 }, { mailboxCapacity: 3 }), gate = kit.probe();
  const block = async () => {
    const answer = pool.call({ type: "ask", target: gate.ref });
    await gate.expectMsg("from a thread");
    const sender = gate.lastSender;
    return () => (sender.tell("go on"), answer);
  };
  const releaseFirst = await block();
  for (const n of [1, 2, 3, 4]) assert.equal(await pool.call({ type: "count" }), n);
  const releaseSecond = await block();
  const waiting = range(3).map(() => pool.call({ type: "count" }));
  await assert.rejects(pool.call({ type: "count" }), /the mailbox is full \(capacity 3\)/);
  await releaseSecond();
  assert.deepEqual(await Promise.all(waiting), [5, 6, 7]);
  await releaseFirst();
});

inBothTimes("a throw fails the call with its error, and restarts the actor on the same thread", async (kit) => {
  const pool = poolOf(kit, { args: [kit.ref] });
  const before = await pool.call({ type: "self" });
  await pool.call({ type: "count" });
  await crashing(kit, /will restart: thrown/, () => assert.rejects(pool.call({ type: "throw" }), RangeError));
  assert.equal(await pool.call({ type: "count" }), 1);
  await crashing(kit, /will restart: later/, () => pool.tell({ type: "throwLater" }));
  assert.equal(await pool.call({ type: "self" }), before);
  assert.deepEqual(await kit.receiveN(5), ["started", "stopped", "started", "stopped", "started"]);
});

inBothTimes("the strategy can resume, stop, escalate and limit restarts", async (kit) => {
  const fail = (pool: ActorRef<Job>) => assert.rejects(pool.call({ type: "throw" }), RangeError);
  const deciding = (directive: "resume" | "stop" | "escalate") =>
    poolOf(kit, { supervision: new OneForOneStrategy({ decider: () => directive }) });
  const resuming = deciding("resume");
  await resuming.call({ type: "count" });
  await crashing(kit, /will resume/, () => fail(resuming));
  assert.equal(await resuming.call({ type: "count" }), 2);

  const escalating = deciding("escalate"), before = await escalating.call({ type: "self" });
  await crashing(kit, /will restart/, () => fail(escalating));
  assert.notEqual(await escalating.call({ type: "self" }), before);

  const supervision = new OneForOneStrategy({ decider: () => "escalate" });
  const resumed = poolOf(kit, { supervision }, { supervision: new OneForOneStrategy({ decider: () => "resume" }) });
  await resumed.call({ type: "count" });
  await crashing(kit, /will resume/, () => fail(resumed));
  assert.equal(await resumed.call({ type: "count" }), 2);

  const limited = kit.watch(poolOf(kit, { supervision: new OneForOneStrategy({ maxRetries: 1 }) }));
  await crashing(kit, /thrown/, () => Promise.all([fail(limited), fail(limited)]), 2);
  await kit.expectTerminated(limited);
  await assert.rejects(limited.call({ type: "count" }), { name: "ActorStoppedError", message: /thrown/ });
});

inBothTimes("a pool that is stopped during a backoff still ends its thread", async (kit) => {
  const supervision = new OneForOneStrategy({ backoff: { min: "1h", max: "1h" } }), pool = poolOf(kit, { supervision });
  const worker = kit.watch(await pool.call({ type: "self" }));
  await crashing(kit, /later/, () => pool.tell({ type: "throwLater" }));
  kit.system.stop(pool);
  await kit.expectTerminated(worker);
});

inBothTimes("a thread past its time limit is replaced, and its calls and asks fail with the cause", async (kit) => {
  const pool = poolOf(kit, { timeLimit: "3s" }), stuck = /its thread was stuck for 3s \(timeLimit\)/;
  const worker = kit.watch(await pool.call({ type: "self" }));
  await crashing(kit, stuck, async () => {
    const kept = pool.call({ type: "keep" }), hung = pool.ask({ type: "hang" } as Job);
    const next = pool.call({ type: "count" });
    await Promise.all([kept, hung].map((call) => assert.rejects(call, { name: "ActorStoppedError", message: stuck })));
    assert.equal(await next, 1);
  });
  await kit.expectTerminated(worker);
});

inBothTimes("a thread's log lines are the system's", async (kit) => {
  poolOf(kit, {}, { name: "jobs" }).tell({ type: "log" });
  await logged(kit, /logged/);
  const [{ level, source, error, fields }] = kit.logs;
  assert.deepEqual([level, source, error], [
    "WARNING",
    `${kit.system.address}/user/jobs-thread-1`,
    new TypeError("why"),
  ]);
  assert.deepEqual(fields, { at: new Date(1), run: "[Function: run]" });
});

inBothTimes("a pool that cannot start stops, and its calls give the reason", async (kit) => {
  const cases: [URL, string, WorkerPoolOptions, RegExp][] = [
    [MODULE, "Wroker", {}, /no actor class, function or Behavior named Wroker; it exports .*Worker/],
    [new URL("./missing.ts", MODULE), "Worker", {}, /missing\.ts/],
    [MODULE, "Unstartable", {}, /no licence/],
    [MODULE, "Worker", { args: [() => {}] }, /args\[0\] is a function/],
  ];
  for (const [module, name, options, reason] of cases) {
    await crashing(kit, reason, async () => {
      const pool = kit.actorOf(workerPool<Job>(module, name, { size: 1, ...options }));
      await assert.rejects(pool.call({ type: "count" }), { name: "ActorStoppedError", message: reason });
    });
  }
});

inBothTimes("PoisonPill lets the queued work finish, and each actor runs its postStop", async (kit) => {
  const hooks = kit.probe(), pool = kit.watch(poolOf(kit, { size: 2, args: [hooks.ref] }));
  await hooks.expectMsgAllOf(["started", "started"]);
  const calls = range(20).map((value) => pool.call({ type: "echo", value }));
  pool.tell(PoisonPill);
  assert.deepEqual(await Promise.all(calls), range(20));
  await kit.expectTerminated(pool);
  await hooks.expectMsgAllOf(["stopped", "stopped"]);
});

onThreads("a thread that exits or dies is replaced, and its calls fail with the cause", async (kit) => {
  const pool = poolOf(kit), threads = new Set([await pool.call({ type: "threadId" })]);
  for (const [type, cause] of [["exit", /exited with code 3/], ["uncaught", /died: .*nobody catches this/]] as const) {
    await crashing(
      kit,
      cause,
      () => assert.rejects(pool.call({ type }), { name: "ActorStoppedError", message: cause }),
    );
    threads.add(await pool.call({ type: "threadId" }));
  }
  assert.equal(threads.size, 3);
  assert.ok(!threads.has(0));
});

onThreads("an endless loop holds up neither the main thread nor its replacement", async (kit) => {
  const pool = poolOf(kit, { timeLimit: "3s" });
  await pool.call({ type: "count" });
  await crashing(kit, /stuck/, async () => {
    const outcome = assert.rejects(pool.call({ type: "spin" }), ActorStoppedError);
    await logged(kit, /spinning/);
    await outcome;
  });
  assert.equal(await pool.call({ type: "count" }), 1);
});

onThreads("an error of a class that only the thread knows is still supervised", async (kit) => {
  const pool = kit.actorOf(workerPool(MODULE, "foreignThrower", { size: 1 }));
  await crashing(kit, /will restart: foreign/, () => pool.tell("throw"));
  assert.equal(await pool.ask("again"), "again");
});

onThreads("the time limit does not apply to an actor's start", async (kit) => {
  const pool = kit.actorOf(workerPool(MODULE, "SlowStarter", { size: 1, timeLimit: "1s" }));
  assert.equal(await pool.ask("ready?", { timeout: "2 minutes" }), "ready");
}, "virtual");

onThreads("by default there is a thread for each core", async (kit) => {
  const pool = kit.watch(poolOf(kit, { size: undefined, args: [kit.ref] })), cores = availableParallelism();
  await kit.receiveN(cores);
  kit.system.stop(pool);
  assert.deepEqual(await kit.receiveN(cores), range(cores).map(() => "stopped"));
  await kit.expectTerminated(pool);
});

Deno.test("termination kills a thread that is stuck, so that the process can end", async () => {
  const source = `
    import { ActorSystem, workerPool } from "@troupe/troupe";
    const config = "loglevel = OFF, actor.termination-timeout = 100ms, actor.ask-timeout = 60s";
    const system = await ActorSystem.create("app", { ambient: false, config });
    const worker = await system.actorOf(workerPool(Deno.args[0], "Worker", { size: 1 })).call({ type: "self" });
    worker.tell({ type: "spin" });
    await system.terminate().catch((error) => console.log(error.name));`;
  await using program = startCurrent(source, [MODULE.href]);
  assert.equal(await program.nextLine(), "TerminationTimeoutError");
  assert.equal(await expected("the process to end", program.exited), 0);
});

inBothTimes("a drain lets the queued work finish", async (kit) => {
  const pool = poolOf(kit, { size: 2 }), calls = range(20).map((value) => pool.call({ type: "echo", value }));
  await kit.system.terminate({ drain: true });
  assert.deepEqual(await Promise.all(calls), range(20));
});

Deno.test("other nodes and a pool's actors reach each other", async () => {
  await using network = tcpNetwork();
  const { a, b, echo } = await network.pair();
  const pool = await refFrom(b, poolOf(a) as ActorRef) as ActorRef<Job>;
  const child = b.watch(await pool.call({ type: "child" }));
  assert.equal(await child.ask("from afar"), "from afar");
  for (const target of [await refFrom(b, echo), `${echo.path}`]) {
    assert.equal(await pool.call({ type: "ask", target }), "from a thread");
  }
  await crashing(a, /exited/, () => assert.rejects(pool.call({ type: "exit" }), /exited with code 3/));
  await b.expectTerminated(child);
});

Deno.test("a failed assertion on a thread fails the test", async () => {
  for (const time of ["real", "virtual"] as const) {
    await assert.rejects(async () => {
      await using kit = await TestKit.create({ ambient: false, config: "actor.ask-timeout = 60s", time });
      const pool = poolOf(kit);
      await pool.call({ type: "assert" }).catch(() => {});
      await pool.call({ type: "count" });
    }, /1 !== 2/);
  }
});

Deno.test("explore varies the order in which a pool's threads finish", async () => {
  const orders = new Set<string>();
  await explore({ runs: 30, ambient: false, config: "test.strict = on, test.first-seed = 1" }, async (kit) => {
    const pool = kit.actorOf(workerPool(MODULE, "echo"));
    for (const n of range(4)) kit.send(pool, n);
    orders.add(String(await kit.receiveN(4)));
  });
  assert.ok(orders.size > 1);
});

Deno.test("an extension that a test has faked is never the real one on a thread", async () => {
  const overrides = [Gateway.override(() => ({ name: "fake" }))];
  await using virtual = await TestKit.create({ ambient: false, config: CONFIG, overrides, time: "virtual" });
  assert.equal(await poolOf(virtual).call({ type: "gateway" }), "fake");
  await using real = await TestKit.create({ ambient: false, config: CONFIG, overrides });
  const refused = /Cannot load extension Gateway: .*virtual time/;
  await crashing(real, refused, () => assert.rejects(poolOf(real).call({ type: "gateway" }), refused));
});

Deno.test("bad arguments are refused at once, and a misspelt option is reported", async () => {
  const cases: [unknown[], RegExp][] = [
    [["./worker.ts", "Worker"], /new URL\("\.\/actor\.ts", import\.meta\.url\)/],
    [[undefined, "Worker"], /the full URL of a module/],
    [[MODULE, Behaviors], /pass the name that the module exports/],
    [[MODULE, "Worker", 2], /must be an object/],
    ...[0, 1.5, "2", 1e6].map((size): [unknown[], RegExp] => [[MODULE, "Worker", { size }], /a whole number from 1/]),
    [[MODULE, "Worker", { args: "x" }], /as args: pass an array/],
    [[MODULE, "Worker", { timeLimit: "soon" }], /as timeLimit/],
    [[MODULE, "Worker", { timeLimit: 0 }], /as timeLimit/],
  ];
  for (const [args, reason] of cases) assert.throws(() => Reflect.apply(workerPool, undefined, args), reason);
  assert.throws(() => transfer("text" as never), /Cannot transfer this string/);
  await using kit = await TestKit.create({ ambient: false, config: CONFIG });
  assert.throws(() => kit.actorOf(workerPool(MODULE, "Worker", { sise: 1 } as never)), /did you mean size/);
});

Deno.test("a pool needs the permission to read its code, and names it", async () => {
  const source = `
    import { ActorSystem, workerPool } from "@troupe/troupe";
    await using system = await ActorSystem.create("app", { config: "loglevel = OFF, actor.ask-timeout = 60s" });
    const pool = system.actorOf(workerPool(Deno.args[0], "Service", { size: 1 }));
    console.log(await pool.call({ type: "double", n: 2 }).catch((error) => error.message));`;
  await using denied = startCurrent(source, [MODULE.href], []);
  assert.match(await denied.nextLine(), /it needs --allow-read/);
  await using allowed = startCurrent(source, [MODULE.href], ["--allow-read"]);
  assert.equal(await allowed.nextLine(), "4");
  assert.equal(await allowed.exited, 0);
});
