import assert from "node:assert/strict";
import { recipientOf } from "../../../actor/actor_ref.ts";
import { remotingOf } from "../../../actor/remote/handle.ts";
import type { RemoteRecipient } from "../../../actor/remote/remote_recipient.ts";
import { ActorNotFoundError, type ActorRef, Behaviors, Failure, Kill, PoisonPill } from "../../../mod.ts";
import { TestActors } from "../../../testkit/mod.ts";
import { faultsOf, logged, onEveryTransport, range, refFrom } from "./networks.ts";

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
  killed.tell(Kill);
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
