import assert from "node:assert/strict";
import {
  ActorSystem,
  Behaviors,
  CircuitBreaker,
  CircuitBreakerOpenError,
  CircuitBreakerTimeoutError,
} from "@troupe/troupe";
import { crash } from "../support.ts";
import { CRASHES, hang, logged, virtualKit } from "./support.ts";

const down = new Error("down");
const fail = (breaker: CircuitBreaker) => assert.rejects(breaker.withCircuitBreaker(() => Promise.reject(down)), down);
const refused = (breaker: CircuitBreaker, remaining: number) =>
  assert.rejects(breaker.withCircuitBreaker(() => assert.fail("was called")), {
    name: CircuitBreakerOpenError.name,
    remaining,
    cause: down,
  });

Deno.test("a breaker opens after failures in a row, allows one trial, and closes", async () => {
  await using kit = await virtualKit();
  const seen: string[] = [];
  const breaker = new CircuitBreaker(kit.system, { maxFailures: 2, resetTimeout: "10s" })
    .onOpen(() => seen.push("open")).onHalfOpen(() => seen.push("half-open")).onClose(() => seen.push("closed"));
  await fail(breaker);
  assert.equal(await breaker.withCircuitBreaker(() => 1), 1);
  await fail(breaker);
  assert.equal(breaker.state, "closed");
  await assert.rejects(breaker.withCircuitBreaker(() => {
    throw down;
  }));
  await refused(breaker, 10_000);
  await kit.clock.advance(9999);
  await refused(breaker, 1);
  await kit.clock.advance(1);
  const trial = breaker.withCircuitBreaker(() => kit.system.scheduler.sleep("1s"));
  await refused(breaker, 0);
  await trial;
  assert.deepEqual(seen, ["open", "half-open", "closed"]);
  await fail(breaker);
  assert.equal(breaker.state, "closed");
});

Deno.test("failed trials keep it open for longer, up to maxResetTimeout, until it has closed", async () => {
  await using kit = await virtualKit();
  for (const [maxResetTimeout, waits] of [[undefined, [100, 100]], [350, [100, 200, 350, 350]]] as const) {
    const breaker = new CircuitBreaker(kit.system, { maxFailures: 1, resetTimeout: 100, maxResetTimeout });
    for (const wait of waits) {
      await fail(breaker);
      await refused(breaker, wait);
      await kit.clock.advance(wait);
    }
    await breaker.withCircuitBreaker(() => {});
    await fail(breaker);
    await refused(breaker, 100);
  }
});

Deno.test("a call that hangs times out, is aborted, and counts whatever isFailure says", async () => {
  await using kit = await virtualKit();
  const breaker = new CircuitBreaker(kit.system, { maxFailures: 1, callTimeout: "2s", isFailure: () => false });
  await fail(breaker);
  assert.equal(breaker.state, "closed");
  let given!: AbortSignal;
  const began = kit.clock.now();
  await assert.rejects(breaker.withCircuitBreaker((signal) => (given = signal, hang())), CircuitBreakerTimeoutError);
  assert.deepEqual([kit.clock.now() - began, given.aborted, breaker.state], [2000, true, "open"]);
});

Deno.test("a call from before the breaker opened is not taken for its trial", async () => {
  await using kit = await virtualKit();
  const breaker = new CircuitBreaker(kit.system, { maxFailures: 1, resetTimeout: "1s" });
  const early = breaker.withCircuitBreaker(() => kit.system.scheduler.sleep("2s"));
  await fail(breaker);
  await early;
  assert.equal(breaker.state, "half-open");
});

Deno.test("a breaker is set from config, refuses bad values, and survives a listener that throws", async () => {
  await using kit = await virtualKit(
    "circuit-breaker.max-failures = 1, own.reset-timeout = 7s, bad.call-timeout = 0",
    CRASHES,
  );
  const breaker = new CircuitBreaker(kit.system, { resetTimeout: "1s", configPath: "own" });
  await fail(breaker.onOpen(crash()));
  await refused(breaker, 7000);
  assert.deepEqual(logged(kit, "ERROR"), ["A circuit breaker's listener for open failed"]);
  assert.throws(() => new CircuitBreaker(kit.system, { configPath: "bad" }), /bad\.call-timeout/);
  assert.throws(() => new CircuitBreaker(kit.system, { configPath: "absent" }), /absent/);
  assert.throws(() => new CircuitBreaker(kit.system, { maxFailures: 0 }), /maxFailures 0/);
  await assert.rejects(breaker.withCircuitBreaker(Promise.resolve() as never), /pass a function/);
});

Deno.test("when isFailure throws, the caller gets the call's own error, which counts", async () => {
  await using kit = await virtualKit("", CRASHES);
  const breaker = new CircuitBreaker(kit.system, { maxFailures: 1, isFailure: () => JSON.parse("{") });
  await assert.rejects(breaker.withCircuitBreaker(() => Promise.reject(new Error("no route"))), /no route/);
  assert.equal(breaker.state, "open");
});

Deno.test("a call that blocks the thread past callTimeout fails, whatever it returns or throws", async () => {
  await using system = await ActorSystem.create("app", { ambient: false });
  for (const outcome of [() => "late", () => Promise.resolve("late"), () => Promise.reject(down)]) {
    const breaker = new CircuitBreaker(system, { maxFailures: 1, callTimeout: 1, isFailure: () => false });
    const block = (): unknown => {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
      return outcome();
    };
    await assert.rejects(breaker.withCircuitBreaker(block), CircuitBreakerTimeoutError);
    assert.equal(breaker.state, "open");
  }
});

Deno.test("termination ends a hung call, and lets an actor's short one finish", async () => {
  await using kit = await virtualKit();
  const { system } = kit, outcomes: unknown[] = [];
  const breaker = new CircuitBreaker(system, { maxFailures: 1, callTimeout: "1 hour" });
  const call = (body: (signal: AbortSignal) => unknown) =>
    breaker.withCircuitBreaker(body).catch((error) => error.name).then((outcome) => void outcomes.push(outcome));
  const short = () => system.scheduler.sleep("1s").then(() => "finished");
  kit.actorOf(Behaviors.receive(() => call(short), { postStop: () => call(hang) })).tell(1);
  kit.actorOf(Behaviors.receive(() => call(hang))).tell(1);
  let signal!: AbortSignal;
  breaker.withCircuitBreaker((given) => (signal = given, hang())); // Nobody awaits this one.
  await kit.clock.advance(1);
  await system.terminate();
  await call(() => assert.fail("was called"));
  assert.deepEqual(outcomes, ["finished", ...Array(3).fill("SystemTerminatedError")]);
  assert.deepEqual([signal.aborted, breaker.state], [true, "closed"]);
});

Deno.test("a hung call outside any actor rejects when the system has terminated", async () => {
  const system = await ActorSystem.create("app", { ambient: false });
  const call = new CircuitBreaker(system).withCircuitBreaker(hang);
  await system.terminate();
  await assert.rejects(call, /the system terminated/);
});

Deno.test("a result that isFailedResult rejects is returned, and counts as a failure", async () => {
  await using kit = await virtualKit();
  const breaker = new CircuitBreaker(kit.system, { maxFailures: 2, isFailedResult: (status: number) => status >= 500 });
  for (const status of [503, 200, 503, 500]) {
    assert.equal(breaker.state, "closed");
    assert.equal(await breaker.withCircuitBreaker(() => status), status);
  }
  await assert.rejects(breaker.withCircuitBreaker(() => 200), /open for another 30s, after: .*isFailedResult/);
});

Deno.test("calls that began before the breaker opened do not open it again when they fail", async () => {
  await using kit = await virtualKit();
  let openings = 0;
  const breaker = new CircuitBreaker(kit.system, { maxFailures: 1 }).onOpen(() => openings++);
  await Promise.all([fail(breaker), fail(breaker), fail(breaker)]);
  assert.equal(openings, 1);
});

Deno.test("a call that has ended is not aborted later", async () => {
  await using kit = await virtualKit();
  const signal = await new CircuitBreaker(kit.system, { callTimeout: 10 }).withCircuitBreaker((signal) => signal);
  await kit.clock.advance(20);
  assert.equal(signal.aborted, false);
});
