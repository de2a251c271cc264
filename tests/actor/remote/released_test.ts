import assert from "node:assert/strict";
import { remotingOf } from "../../../actor/remote/handle.ts";
import { ActorKilledError, type ActorRef, ConfigError, DeadLetter, Failure, PoisonPill } from "../../../mod.ts";
import { TestActors, type TestKit } from "../../../testkit/mod.ts";
import { natsTest, startNats } from "../../support/nats.ts";
import { releasedCheckout, releasedTest, startCurrent, startReleased } from "../../support/released.ts";
import type { Request } from "./fixtures/service.ts";
import { logged, Network, possiblyLost, range, tcpNetwork } from "./networks.ts";

/** Prints a digest of the bytes of many values, and of what those bytes decode to. */
const CODEC_PROGRAM = `
  import { Buffer } from "node:buffer";
  import { createHash } from "node:crypto";
  import { inspect } from "node:util";
  import * as fc from "fast-check";
  import { ActorPath, Address, AskTimeoutError, Failure, Kill, registerMessageClass } from "@troupe/troupe";
  const { decodeMessage, encodeMessage } = await import(
    new URL("actor/remote/codec/codec.ts", import.meta.resolve("@troupe/troupe"))
  );
  class Order { constructor(fields) { Object.assign(this, fields); } }
  class Money { constructor(cents) { this.cents = cents; } }
  registerMessageClass(Order);
  registerMessageClass(Money, { encode: (money) => money.cents, decode: (cents) => new Money(cents) });
  const fixed = (error) => Object.assign(error, { stack: "stack" });
  const edges = [0, 23, 24, 31, 32, 63, 64, 96, 97, 255, 256, 65535, 65536];
  const anything = fc.anything({
    maxDepth: 4, withBigInt: true, withDate: true, withMap: true, withSet: true, withTypedArray: true,
    withNullPrototype: true, withSparseArray: true, stringUnit: "binary",
  });
  const values = [
    ...await fc.sample(anything, { seed: 1, numRuns: 2000 }),
    ...[...edges, 2 ** 31, 2 ** 32, 2 ** 53].flatMap((n) => [n - 1, n, -n, -n - 1, n + 0.5]), NaN, -Infinity,
    ...edges.flatMap((n) => ["a".repeat(n), "é".repeat(n), "😀".repeat(n), new Uint8Array(n), new Array(n).fill(1)]),
    ...edges.map((n) => Object.fromEntries(Array.from({ length: n }, (_, key) => ["k" + key, key]))),
    "\\ud800", "\\ufeffa", { constructor: 1 }, JSON.parse('{"__proto__":1}'), new Date(NaN), /a/giu, new URL("a://b/c"),
    Buffer.from("abc"), new ArrayBuffer(3), new DataView(new ArrayBuffer(2)), new Order({ id: 1 }),
    new Order({ constructor: 1 }), new Money(5n), Kill, new Address("s", "::1", 1), ActorPath.parse("troupe://s/a"),
    new Failure(fixed(new AskTimeoutError("late"))), Object.assign(fixed(new RangeError("r", { cause: 1 })), { code: 2 }),
    fixed(new AggregateError([fixed(new Error("e"))], "all")),
  ];
  const options = { maxFrameSize: 1 << 22, maxNesting: 100, refs: {} };
  const digest = (data) => createHash("sha256").update(data).digest("hex").slice(0, 12);
  console.log(JSON.stringify(values.map((value) => {
    const bytes = new Uint8Array(encodeMessage([value], options));
    return digest(bytes) + " " + digest(inspect(decodeMessage(bytes, options), { depth: 9, maxArrayLength: 300 }));
  })));`;

releasedTest("messages are encoded byte for byte as the release encodes them, and decoded alike", async () => {
  await using released = startReleased(CODEC_PROGRAM);
  await using current = startCurrent(CODEC_PROGRAM);
  const expected = JSON.parse(await released.nextLine());
  assert.ok(new Set(expected).size > 1500);
  assert.deepEqual(JSON.parse(await current.nextLine()), expected);
});

const RELEASED_NODE = `
  import { ActorSystem, Behaviors } from "@troupe/troupe";
  const system = await ActorSystem.create("old", { ambient: false, config: Deno.args[0] });
  const spawn = (name, receive) => system.actorOf(Behaviors.receive(receive), name);
  spawn("echo", (message, sender) => sender.tell(message));
  spawn("inbox", () => {});
  spawn("asker", async (target, sender) => sender.tell(await target.ask("from old")));
  spawn("service", ({ type, replyTo }) => {
    if (type === "throw") throw new Error("thrown");
    if (type === "double") replyTo.tell(42);
  });
  system.actorOf(Behaviors.setup((context) => {
    let asker;
    return Behaviors.receive((message, sender) => {
      if (message.actor) return asker.tell("it stopped");
      context.watch(message);
      (asker = sender).tell("watching");
    });
  }), "watcher");
  console.log(String(system.address));`;

const SECRET = "remote.secret = shared-by-old-and-new";

/** Registers a test, for each real transport, with one node of today and one of the release. */
function withReleased(name: string, body: (both: Awaited<ReturnType<typeof start>>) => Promise<void>, more = ""): void {
  const run = async (network: Network, config: string) => {
    await using old = startReleased(RELEASED_NODE, [`${config}\n${SECRET}`]);
    await body(await start(await network.node("new", `${SECRET}\n${more}`), old));
  };
  releasedTest(`tcp: ${name}`, async () => {
    await using network = tcpNetwork();
    await run(network, "remote.transport = tcp");
  });
  natsTest(`nats: ${name}`, async () => {
    releasedCheckout();
    await using nats = await startNats();
    await using network = new Network(nats.config);
    await run(network, nats.config);
  });
}

async function start(kit: TestKit, old: ReturnType<typeof startReleased>) {
  const address = await old.nextLine();
  const find = (name: string): Promise<ActorRef> => kit.system.actorSelection(`${address}/user/${name}`).resolveOne();
  return { kit, old, find };
}

withReleased("a released node and a new one tell, ask and watch each other", async ({ kit, old, find }) => {
  const echo = kit.watch(await find("echo"));
  for (const n of range(3000)) kit.send(echo, { n });
  assert.deepEqual(await kit.receiveN(3000), range(3000).map((n) => ({ n })));
  const large = new Uint8Array(3_000_000).map((_, index) => index % 251);
  assert.deepEqual(await Promise.all(range(4).map(() => echo.ask(large))), range(4).map(() => large));
  await assert.rejects(echo.ask(new Failure(new ActorKilledError("known"))), ActorKilledError);
  await assert.rejects(echo.ask(new Failure(new ConfigError("unknown there"))), { name: "ConfigError" });

  const local = kit.actorOf(TestActors.echo);
  assert.equal(await (await find("asker")).ask(local), "from old");
  kit.send(await find("watcher"), local);
  await kit.expectMsg("watching");
  kit.system.stop(local);
  await kit.expectMsg("it stopped");
  echo.tell(PoisonPill);
  await kit.expectTerminated(echo);
  assert.equal(old.errors, "");
});

withReleased("a call to a released node gets its reply, and fails when the actor stops", async ({ kit, old, find }) => {
  const service = await find("service") as ActorRef<Request>;
  kit.system.monitoring.observe({ outgoingHeaders: () => ({ traceparent: "not for a released node" }) });
  assert.equal(await service.call({ type: "double", n: 21 }), 42);
  assert.equal(old.errors, "");
  await assert.rejects(service.call({ type: "throw" }, { timeout: "100ms" }), { name: "AskTimeoutError" });
  const unanswered = service.call({ type: "stop" });
  service.tell(PoisonPill);
  await assert.rejects(unanswered, { name: "ActorStoppedError" });
});

withReleased("what a released node has received is not reported, and the rest is", async ({ kit, old, find }) => {
  const inbox = await find("inbox");
  for (const n of range(1000)) inbox.tell(n);
  await remotingOf(kit.system)!.flush();
  old.kill("SIGSTOP");
  let deadLetters = 0;
  kit.system.eventStream.subscribe(() => deadLetters++, DeadLetter);
  for (const _ of range(500)) inbox.tell(new Uint8Array(40_000));
  old.kill();
  kit.watch(inbox); // so that the silence ends the connection soon
  await remotingOf(kit.system)!.flush();
  await logged(kit, /Cannot connect to troupe:\/\/old@/);
  assert.equal(deadLetters + possiblyLost(kit), 500);
  assert.ok(deadLetters > 100, `only ${deadLetters} dead letters`);
}, "remote.failure-detector { heartbeat-interval = 50ms, acceptable-heartbeat-pause = 500ms }");
