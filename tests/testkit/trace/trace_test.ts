import assert from "node:assert/strict";
import { Behaviors, PoisonPill } from "@troupe/troupe";
import { TestActors, type TestKit } from "@troupe/troupe/testkit";
import { coreOf } from "../../../actor/actor_system.ts";
import { preview } from "../../../testkit/trace/preview.ts";
import { failureOf, kitIn } from "../simulation/support.ts";

async function traceOf(body: (kit: TestKit) => unknown) {
  const { trace } = await failureOf({ failOnCrash: false }, async (kit) => {
    await body(kit);
    await kit.clock.advance(0);
    throw new Error("end");
  });
  assert.match(trace.at(-1)!, /FAILED: end$/);
  return trace.slice(0, -1).map((line) => line.trim());
}

Deno.test("a message is drawn from the actor that sent it: without a sender, forwarded or asked", async () => {
  const trace = await traceOf(async (kit) => {
    const echo = kit.actorOf(TestActors.echo, "echo");
    const proxy = kit.actorOf(TestActors.forward(echo), "proxy");
    const client = Behaviors.receive(async () => kit.ref.tell([await proxy.ask(1), await echo.ask(2)]));
    kit.actorOf(client, "client").tell("go");
    await kit.expectMsg([1, 2]);
  });
  assert.deepEqual(trace.map((line) => line.replace("0ms  ", "")), [
    '(test) -> client: "go"',
    "client -> proxy: 1",
    "proxy -> echo: 1",
    "echo -> client: 1",
    "client -> echo: 2",
    "echo -> client: 2",
    "client -> system/testActor: [1, 2]",
  ]);
});

Deno.test("timers, crashes, unhandled messages, deaths and dead letters appear once each, in order", async () => {
  const trace = await traceOf(async (kit) => {
    const worker = kit.actorOf(Behaviors.receive((m) => m === "bad" ? JSON.parse("") : Behaviors.unhandled), "worker");
    kit.system.scheduler.scheduleOnce("1s", worker, "bad");
    await kit.clock.advance("2s");
    worker.tell("odd");
    await kit.clock.advance(0);
    kit.watch(worker);
    worker.tell(PoisonPill);
    await kit.expectTerminated(worker);
    kit.send(worker, "late");
  });
  assert.deepEqual(trace, [
    '1s  worker timer: "bad"',
    "1s  worker crash: Unexpected end of JSON input (restart)",
    '2s  (test) -> worker: "odd"',
    '2s  worker unhandled: "odd"',
    "2s  (test) -> worker: PoisonPill",
    "2s  worker -> system/testActor: Terminated {actor: @worker}",
    '2s  system/testActor -> worker dropped: "late" (dead letter)',
  ]);
});

Deno.test("a message that a timer also sends is not mistaken for it, and a later change does not show", async () => {
  const trace = await traceOf(async (kit) => {
    const message = { n: 1 };
    kit.system.scheduler.scheduleOnce(1, kit.ref, message);
    await kit.expectMsg(message);
    kit.ref.tell(message);
    message.n = 2;
  });
  assert.deepEqual(trace, ["1ms  system/testActor timer: {n: 1}", "1ms  (test) -> system/testActor: {n: 1}"]);
});

Deno.test("a preview is one short line, whatever the message", () => {
  const loop: Record<string, unknown> = {};
  loop.self = loop;
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const withGetter = Object.defineProperty({}, "a", { enumerable: true, get: () => assert.fail("called") });
  const cases = [
    [{ "a b": [1n, null], at: new Date(0) }, '{"a b": [1n, null], at: 1970-01-01T00:00:00.000Z}'],
    [new Map([["k", new Set([new Uint8Array(3)])]]), 'Map {"k" => Set {Uint8Array(3 bytes)}}'],
    [new TypeError("two\nlines"), 'TypeError: "two\\nlines"'],
    [loop, "{self: {self: {self: {self: …}}}}"],
    [withGetter, "{a: [getter]}"],
    [proxy, "(unreadable)"],
  ];
  for (const [message, text] of cases) assert.equal(preview(message), text);
  for (const huge of ["x".repeat(1e6), Array(1e6).fill("y"), { ["k".repeat(1e6)]: 1 }]) {
    assert.equal(preview(huge).length, 200);
  }
});

Deno.test("without a report folder a kit traces nothing", async () => {
  for (const time of ["real", "virtual", "manual"] as const) {
    await using kit = await kitIn(time);
    assert.equal(coreOf(kit.system).tap?.timerFired, undefined);
  }
});
