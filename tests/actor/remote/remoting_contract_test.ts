import assert from "node:assert/strict";
import { recipientOf } from "../../../actor/actor_ref.ts";
import { remotingOf } from "../../../actor/remote/handle.ts";
import type { RemoteRecipient } from "../../../actor/remote/remote_recipient.ts";
import { markToolkitTraffic } from "../../../actor/messaging/toolkit_traffic.ts";
import {
  ActorNotFoundError,
  type ActorRef,
  ActorStoppedError,
  Behaviors,
  DeadLetter,
  Failure,
  Kill,
  PoisonPill,
  registerMessageClass,
} from "../../../mod.ts";
import { EventFilter, TestActors } from "../../../testkit/mod.ts";
import { type Request, Service } from "./fixtures/service.ts";
import { expected, faultsOf, logged, onEveryTransport, possiblyLost, range, refFrom } from "./networks.ts";

class Unreadable {}
registerMessageClass(Unreadable, {
  encode: () => 1,
  decode: () => {
    throw new Error("unreadable");
  },
});
markToolkitTraffic("test.control");

const QUICK_HEARTBEAT = "remote.failure-detector.heartbeat-interval = 50ms";

onEveryTransport("tell, ask and selections reach another node", async (network) => {
  const { a, b, echo } = await network.pair();
  a.send(echo, "told");
  await a.expectMsg("told");
  assert.equal(a.lastSender, echo);
  assert.deepEqual(await echo.ask(new Map([[1n, new Date(5)]])), new Map([[1n, new Date(5)]]));
  await assert.rejects(echo.ask(new Failure(new RangeError("no"))), { name: "RangeError", message: "no" });
  b.actorOf(TestActors.echo, "echo2");
  a.send(a.system.actorSelection(`${b.system.address}/user/ech*`), "all");
  await a.expectMsgAllOf(["all", "all"]);
  await assert.rejects(a.system.actorSelection(`${b.system.address}/user/none`).resolveOne(), ActorNotFoundError);
});

onEveryTransport("messages keep their order and their senders", async (network) => {
  const { a, echo } = await network.pair();
  const other = a.probe();
  for (const n of range(5000)) (n % 10 === 0 ? other : a).send(echo, n);
  assert.deepEqual(await a.receiveN(4500), range(5000).filter((n) => n % 10 !== 0));
  assert.deepEqual(await other.receiveN(500), range(500).map((n) => n * 10));
  const large = new Uint8Array(3_000_000).map((_, index) => index % 251);
  assert.deepEqual(await echo.ask(large), large);
});

onEveryTransport("a ref is the same ref wherever it has been", async (network) => {
  const { a, b, echo } = await network.pair();
  const c = await network.node("c");
  assert.equal(await echo.ask(echo), echo);
  assert.equal(await echo.ask(a.ref), a.ref);
  const stopped = a.watch(a.actorOf(TestActors.echo));
  a.system.stop(stopped);
  await a.expectTerminated(stopped);
  assert.equal(await echo.ask(stopped), stopped);
  (await refFrom(a, c.ref)).tell({ echo });
  const passedOn = (await c.receiveMessage() as { echo: ActorRef }).echo;
  assert.equal(await passedOn.ask("from c"), "from c");
  assert.notDeepEqual(await refFrom(a, b.ref), await refFrom(a, c.ref));
});

onEveryTransport("a watcher hears of a stop after the last message, also of an earlier stop", async (network) => {
  const { a, b, echo } = await network.pair();
  a.watch(echo);
  a.send(echo, "last");
  echo.tell(PoisonPill);
  await a.expectMsg("last");
  await a.expectTerminated(echo);
  b.actorOf(TestActors.forward(b.ref), "echo");
  await a.expectTerminated(a.watch(echo));
  echo.tell("not for the successor");
  await b.expectDeadLetter("not for the successor");
  const killed = a.watch(await refFrom(a, b.actorOf(TestActors.echo)));
  await new EventFilter(b.system, { message: /was sent Kill/ }).intercept(() => killed.tell(Kill));
  await a.expectTerminated(killed);
});

onEveryTransport("a terminating node sends its last words, then Terminated", async (network) => {
  const { a, b } = await network.pair();
  const home = await refFrom(b, a.ref);
  const speaker = b.actorOf(
    Behaviors.receive((_, sender) => sender.tell("here"), { postStop: () => home.tell("bye") }),
  );
  const watched = a.watch(await refFrom(a, speaker));
  a.send(watched, "there?");
  await a.expectMsg("here");
  await b.close();
  await a.expectMsg("bye");
  await a.expectTerminated(watched);
});

onEveryTransport("a killed node's watchers are told, and messages to it are dead letters", async (network) => {
  const { a, b, echo } = await network.pair(
    `${QUICK_HEARTBEAT}, remote.failure-detector.acceptable-heartbeat-pause = 1s`,
  );
  a.watch(echo);
  remotingOf(b.system)!.kill();
  await a.expectTerminated(echo);
  echo.tell("lost");
  await a.expectDeadLetter("lost");
  await logged(a, /Cannot connect to troupe:\/\/b@/);
});

onEveryTransport("old refs do not reach a restarted node", async (network) => {
  const { a, b, echo } = await network.pair(QUICK_HEARTBEAT);
  a.watch(echo);
  remotingOf(b.system)!.kill();
  await b.close();
  const reborn = await network.node("b", `remote.port = ${b.system.address.port}`);
  const successor = reborn.actorOf(TestActors.echo, "echo");
  await a.expectTerminated(echo);
  const fresh = await a.awaitAssert(() => refFrom(a, successor));
  assert.equal(`${fresh.path}`, `${echo.path}`);
  a.send(echo, "old");
  a.send(fresh, "new");
  await a.expectMsg("new");
  await reborn.expectDeadLetter("old");
});

onEveryTransport("a message that cannot be sent is reported, and the next one arrives", async (network) => {
  const { a, echo } = await network.pair("remote.max-frame-size = 64KiB");
  await assert.rejects(echo.ask({ items: [{ done() {} }] }), /message\.items\[0\]\.done is a function/);
  await logged(a, /Cannot send this Object to .*\/user\/echo: message\.items\[0\]\.done is a function/);
  await assert.rejects(echo.ask("é".repeat(40_000)), /larger than 65536 bytes \(remote.max-frame-size\)/);
  assert.equal(await echo.ask("next"), "next");
});

onEveryTransport(
  "an asker learns why its reply could not be sent, or its request or reply not be read",
  async (network) => {
    const { a, b, echo } = await network.pair("remote.max-frame-size = 1KiB");
    const replies = [{ run() {} }, "x".repeat(2000), new Failure(Symbol()), new Unreadable()];
    const service = await refFrom(a, b.actorOf(Behaviors.receive((n: number, sender) => sender.tell(replies[n]))));
    await assert.rejects(service.ask(0), /Cannot send this Object to .*: message\.run is a function/);
    await assert.rejects(service.ask(1), /larger than 1024 bytes \(remote.max-frame-size\)/);
    await assert.rejects(service.ask(2), /message\.cause is a symbol/);
    await assert.rejects(service.ask(3), /Cannot take a message from troupe:\/\/b@.*: unreadable/);
    await assert.rejects(echo.ask(new Unreadable()), /Cannot take a message from troupe:\/\/a@.*: unreadable/);
  },
);

onEveryTransport(
  "a call gets its reply, or fails at once when the handler throws or the actor stops",
  async (network) => {
    const { a, b } = await network.pair();
    const service = await refFrom(a, b.actorOf(Service)) as ActorRef<Request>;
    assert.equal(await service.call({ type: "double", n: 21 }), 42);
    await assert.rejects(service.call({ type: "refuse" }), { name: "RangeError", message: "refused" });
    await new EventFilter(b.system, { level: "ERROR", message: /thrown/ }).intercept(async () => {
      await assert.rejects(service.call({ type: "throw" }), { name: "TypeError", message: "thrown" });
    });
    await assert.rejects(service.call({ type: "stop" }), ActorStoppedError);
    await assert.rejects(service.call({ type: "double", n: 1 }), ActorStoppedError);
  },
);

onEveryTransport("a call fails with the cause when its node is lost", async (network) => {
  const { a, b } = await network.pair(`${QUICK_HEARTBEAT}, remote.failure-detector.acceptable-heartbeat-pause = 1s`);
  const call = (await refFrom(a, b.ref) as ActorRef<Request>).call({ type: "stop" });
  await b.receiveMessage();
  remotingOf(b.system)!.kill();
  await assert.rejects(call, { name: "ActorStoppedError", message: /troupe:\/\/b@\S+ (is gone|was silent)/ });
});

onEveryTransport("control traffic overtakes waiting messages, and Terminated does not", async (network) => {
  const { a, b } = await network.pair();
  const home = await refFrom(b, a.ref);
  const flooder = b.actorOf(Behaviors.receive(() => {
    for (const n of range(20)) home.tell([n, new Uint8Array(1 << 20)]);
    home.tell({ type: "test.control" });
  }));
  const far = a.watch(await refFrom(a, flooder));
  far.tell("go");
  far.tell(PoisonPill);
  await a.expectMsg({ type: "test.control" });
  assert.deepEqual((await a.receiveN(20) as unknown[][]).map(([n]) => n), range(20));
  await a.expectTerminated(far);
});

onEveryTransport(
  "what a killed node did not confirm is counted, and what it never got is a dead letter",
  async (network) => {
    const { a, b } = await network.pair();
    const far = await refFrom(a, b.ref), deadLetters: number[] = [];
    a.system.eventStream.subscribe(({ message }) => deadLetters.push((message as number[])[0]), DeadLetter);
    for (const n of range(100)) far.tell(n);
    await remotingOf(a.system)!.flush();
    for (const n of range(1000)) far.tell([n, new Uint8Array(5000)]);
    const last = assert.rejects(far.ask([1000]), /cannot connect to troupe:\/\/b@/);
    remotingOf(b.system)!.kill();
    await last;
    assert.ok(possiblyLost(a) < 100, `${possiblyLost(a)} are more than a window`);
    assert.deepEqual(deadLetters, range(1001).slice(possiblyLost(a)));
  },
);

onEveryTransport("nodes that end in good order report no loss", async (network) => {
  const { a, b, echo } = await network.pair();
  for (const n of range(10)) a.send(echo, n);
  await a.receiveN(10);
  await b.close();
  await expected("the flush", remotingOf(a.system)!.flush());
  await a.close();
  assert.deepEqual([...a.logs, ...b.logs], []);
});

onEveryTransport("a hold delays, a cut and onSend lose, and none of them reorders", async (network) => {
  const { a, b } = await network.pair();
  const far = await refFrom(a, b.ref), faults = faultsOf(a), ends: (() => void)[] = [];
  faults.onSend = (peer, n) => {
    if (n === 1) ends.push(faults.cut(peer, "send"), faults.cut(peer, "both"));
    if (n === 2 || n === 3) ends.pop()!();
    if (n === 5) ends.push(faults.hold(peer), faults.hold(peer));
    return n !== 4;
  };
  for (const n of range(7)) far.tell(n);
  assert.deepEqual(await b.receiveN(2), [0, 3]);
  ends[0](), ends[0]();
  await b.expectNoMsg("20ms");
  ends[1]();
  assert.deepEqual(await b.receiveN(2), [5, 6]);
});

onEveryTransport("trace headers reach the handler's node with their own message only", async (network) => {
  const { a, b } = await network.pair();
  const far = await refFrom(a, b.ref), seen: unknown[] = [];
  let outgoing: Record<string, string> | undefined;
  a.system.monitoring.observe({ outgoingHeaders: () => outgoing });
  b.system.monitoring.observe({ withIncomingHeaders: (headers, run) => (seen.push(headers), run()) });
  const traced = { traceparent: "00-1", tracestate: "a=b" };
  for (outgoing of [traced, undefined, { ...traced, tracestate: "x".repeat(2000) }]) far.tell(new Uint8Array(100_000));
  await b.receiveN(3);
  assert.deepEqual(seen, [traced, { traceparent: "00-1" }]);
});

onEveryTransport("a blackhole holds before first contact and across reconnects, one way only", async (network) => {
  const a = await network.node("a"), b = await network.node("b");
  const toA = b.system.actorSelection(a.ref.path), toB = a.system.actorSelection(b.ref.path);
  faultsOf(a).blackhole(b.system.address, "send");
  toB.tell("lost");
  toA.tell("other way");
  await a.expectMsg("other way");
  faultsOf(b).abort(a.system.address);
  toB.tell("lost too");
  toA.tell("reconnected");
  await a.expectMsg("reconnected");
  faultsOf(a).passThrough(b.system.address, "send");
  toB.tell("healed");
  await b.expectMsg("healed");
});

onEveryTransport("a receiving blackhole drops what arrives, and leaves no trace", async (network) => {
  const { a, b, echo } = await network.pair();
  faultsOf(b).blackhole(a.system.address, "receive");
  a.send(echo, "lost");
  // A connection that closes in good order has been read to its end.
  faultsOf(a).disconnect(b.system.address);
  const { outbound } = remotingOf(a.system)!.peerOf(recipientOf(echo) as RemoteRecipient)!;
  await a.awaitCond(() => outbound.isIdle, { interval: "5ms" });
  faultsOf(b).passThrough(a.system.address, "both");
  a.send(echo, "healed");
  await a.expectMsg("healed");
});

onEveryTransport("a throttle is never faster than its rate, and lifting it keeps the order", async (network) => {
  const { a, b, echo } = await network.pair();
  faultsOf(a).throttle(b.system.address, 1);
  const start = a.now();
  await Promise.all(range(5).map(() => echo.ask(new Uint8Array(5000))));
  assert.ok(a.now() - start >= 200);
  faultsOf(a).throttle(b.system.address, 0.000001);
  for (const n of range(50)) a.send(echo, n);
  faultsOf(a).passThrough(b.system.address, "send");
  assert.deepEqual(await a.receiveN(50), range(50));
});

onEveryTransport("a disconnect loses nothing", async (network) => {
  const { a, b, echo } = await network.pair();
  for (const round of range(4)) {
    for (const n of range(400)) {
      if (n === 200) round % 2 ? faultsOf(a).disconnect(b.system.address) : faultsOf(b).disconnect(a.system.address);
      a.send(echo, n);
    }
    assert.deepEqual(await a.receiveN(400), range(400));
  }
});

onEveryTransport("an abort resets the connections, and watches outlive it", async (network) => {
  const { a, b, echo } = await network.pair(`${QUICK_HEARTBEAT}, loglevel = DEBUG`);
  a.watch(echo);
  faultsOf(a).abort(b.system.address);
  await logged(b, /Lost the connection to troupe:\/\/a@.*(ECONNRESET|was reset)/);
  a.send(echo, "again");
  await a.expectMsg("again");
  echo.tell(PoisonPill);
  await a.expectTerminated(echo);
});

onEveryTransport("nodes whose secrets differ cannot talk", async (network) => {
  const a = await network.node("a", "remote.secret = aaaaaaaaaaaaaaaa");
  const friend = await network.node("friend", "remote.secret = aaaaaaaaaaaaaaaa");
  await refFrom(friend, a.ref);
  for (const config of ["remote.secret = bbbbbbbbbbbbbbbb", ""]) {
    const stranger = await network.node("stranger", config);
    await assert.rejects(refFrom(stranger, a.ref), ActorNotFoundError);
    await logged(stranger, /Cannot connect to .*remote\.secret is not the same/);
    await assert.rejects(refFrom(a, stranger.ref), ActorNotFoundError);
  }
});
