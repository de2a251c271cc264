import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { encodeMessage } from "../../../actor/remote/codec/codec.ts";
import { Special } from "../../../actor/remote/codec/format.ts";
import { remotingOf } from "../../../actor/remote/handle.ts";
import { frame, FrameReader, textOf } from "../../../actor/remote/frames.ts";
import { answer, call } from "../../../actor/remote/link/handshake.ts";
import { Frame } from "../../../actor/remote/link/protocol.ts";
import type { Connection, Transport } from "../../../actor/remote/transport/transport.ts";
import { ActorNotFoundError, Address, PoisonPill } from "../../../mod.ts";
import type { TestKit } from "../../../testkit/mod.ts";
import { testNeeding } from "../../support/needs.ts";
import { makeCertificates, openssl } from "./certificates.ts";
import { expected, faultsOf, logged, range, refFrom, tcpNetwork } from "./networks.ts";

const tlsTest = testNeeding(openssl, "openssl is not installed");
const host = "127.0.0.1";

/** Sends `bytes` to a node, and resolves with all that it says once it has ended the connection. */
function exchange(transport: Transport, kit: TestKit, ...bytes: Uint8Array[]): Promise<string> {
  const { promise, resolve } = Promise.withResolvers<string>();
  let heard = "";
  const connection = transport.connect({ host, port: kit.system.address.port! }, {
    data: (bytes) => heard += textOf(bytes),
    closed: () => resolve(heard),
  });
  for (const chunk of bytes) connection.write(chunk);
  return expected("the node to end the connection", promise);
}

/** A connection that has passed the handshake. */
async function introduced(transport: Transport, { system: { address } }: TestKit, name = "mock") {
  const opened = Promise.withResolvers<void>(), closed = Promise.withResolvers<unknown>();
  const self = { address: new Address(name, host, 1), incarnation: 1 };
  const handshake = call(self, address, undefined, (step) => connection.write(frame(Frame.handshake, step)));
  const reader = new FrameReader(2048, (_, payload) => handshake.next(textOf(payload)).done && opened.resolve());
  const connection: Connection = transport.connect({ host, port: address.port! }, {
    data: (bytes) => reader.push(bytes),
    closed: closed.resolve,
  });
  handshake.next();
  await expected("the handshake", opened.promise);
  const send = (path: string, ...messages: Uint8Array[]) => {
    connection.write(frame(Frame.toSelection, path));
    for (const message of messages) connection.write(frame(Frame.message, message));
  };
  return { connection, send, closed: () => expected("the node to end the connection", closed.promise) };
}

Deno.test("garbage, a cut-off frame or silence costs that connection only", async () => {
  await using network = tcpNetwork();
  const a = await network.node("a"), b = await network.node("b", "remote.connect-timeout = 1s");
  const far = await refFrom(a, b.ref), transport = await network.transport();
  await Promise.all([
    exchange(transport, b, Buffer.from("GET / HTTP/1.1\r\n\r\n")),
    exchange(transport, b, frame(Frame.handshake, "{")),
    exchange(
      transport,
      b,
      frame(Frame.toSelection, `${b.ref.path.toStringWithoutAddress()}`),
      frame(Frame.message, "\x01"),
    ),
    exchange(transport, b, frame(Frame.handshake, "cut off").subarray(0, 8)),
    exchange(transport, b),
  ]);
  await logged(b, /does not speak this protocol/);
  await logged(b, /the handshake did not finish in 1s \(remote.connect-timeout\)/);
  far.tell("still here");
  await b.expectMsg("still here");
});

Deno.test("after the handshake, a bad frame ends the connection and a bad message does not", async () => {
  await using network = tcpNetwork("remote.max-frame-size = 4KiB");
  const kit = await network.node("a"), transport = await network.transport();
  const bad = [
    frame(200, ""),
    frame(Frame.message, "\x01"),
    frame(Frame.toRef, "nonsense"),
    frame(Frame.toRef, "1.1 troupe://third@127.0.0.1:2/user/x"),
    frame(Frame.toSelection, "/%"),
    frame(Frame.toSelection, `${encodeURIComponent("troupe://third@127.0.0.1:2")}/user/x`),
    frame(Frame.headers, "{"),
    frame(Frame.ack, "0"),
    frame(Frame.part, frame(Frame.part, "")),
    frame(Frame.part, frame(Frame.message, new Uint8Array(5000)).subarray(0, 5)),
    frame(Frame.message, new Uint8Array(5000)).subarray(0, 5),
  ];
  for (const bytes of bad) {
    const { connection, closed } = await introduced(transport, kit);
    connection.write(bytes);
    await closed();
  }
  await logged(kit, /a frame of 5000 bytes is over the limit of 4096/);
  const { connection } = await introduced(transport, kit);
  connection.write(frame(Frame.toSelection, kit.ref.path.toStringWithoutAddress()));
  connection.write(frame(Frame.message, Uint8Array.of(0xff)));
  connection.write(frame(Frame.message, Uint8Array.of(7)));
  await kit.expectMsg(7);
  await logged(kit, /Cannot take a message from troupe:\/\/mock@.*not in this protocol's encoding/);
});

Deno.test("another protocol version or another system's name is refused with the reason", async () => {
  await using network = tcpNetwork();
  const { a, b } = await network.pair();
  const refusal = await exchange(await network.transport(), b, frame(Frame.handshake, '{"version":99}'));
  assert.match(refusal, /speaks protocol version 1, not 99/);
  const misnamed = a.system.actorSelection(`troupe://c@${host}:${b.system.address.port}/user/echo`);
  await assert.rejects(misnamed.resolveOne(), ActorNotFoundError);
  await logged(a, /it refused: the system there is troupe:\/\/b@.*, not troupe:\/\/c@/);
});

Deno.test("a listener that never answers makes dead letters after the connect timeout", async () => {
  await using network = tcpNetwork("remote.connect-timeout = 100ms");
  const kit = await network.node("a");
  const port = await (await network.transport()).listen({ host, port: 0 }, () => ({ data() {}, closed() {} }));
  kit.system.actorSelection(`troupe://b@${host}:${port}/user/x`).tell("unheard");
  await kit.expectDeadLetter("unheard");
});

/** A mock that listens as `troupe://b@…`, and changes its steps of the handshake with `edit`. */
async function mockListener(transport: Transport, secret: string | undefined, edit = (step: string) => step) {
  const frames: number[] = [], connected = Promise.withResolvers<Connection>();
  const port: number = await transport.listen({ host, port: 0 }, (connection) => {
    const self = { address: new Address("b", host, port), incarnation: 1 };
    const handshake = answer(self, secret, (step) => connection.write(frame(Frame.handshake, edit(step))));
    const reader = new FrameReader(2048, (kind, payload) => {
      if (kind === Frame.handshake) handshake.next(textOf(payload));
      else if (frames.push(kind) && kind === Frame.message) connected.resolve(connection);
    });
    handshake.next();
    return { data: (bytes) => reader.push(bytes), closed() {} };
  });
  return {
    path: `troupe://b@${host}:${port}/user/x`,
    frames,
    gotMessage: () => expected("a message", connected.promise),
  };
}

Deno.test("a caller sends nothing to a listener that cannot prove the secret", async () => {
  const secret = "correct-horse-battery-staple";
  await using network = tcpNetwork(`remote.secret = ${secret}`);
  const kit = await network.node("a"), transport = await network.transport();
  const honest = await mockListener(transport, secret);
  kit.system.actorSelection(honest.path).tell("for a friend");
  await honest.gotMessage();
  for (const proof of ["0".repeat(64), "no secret", ""]) {
    const impostor = await mockListener(transport, secret, (step) => step.startsWith("{") ? step : proof);
    kit.system.actorSelection(impostor.path).tell("confidential");
    await kit.expectDeadLetter("confidential");
    assert.ok(!impostor.frames.includes(Frame.message));
  }
});

Deno.test("a peer that confirms more than was sent is cut off, and its messages are reported", async () => {
  await using network = tcpNetwork();
  const kit = await network.node("a"), mock = await mockListener(await network.transport(), undefined);
  kit.system.actorSelection(mock.path).tell("one");
  (await mock.gotMessage()).write(frame(Frame.ack, "2"));
  await logged(kit, /^1 message to .* may have been lost: .*confirmed messages that were not sent/);
});

Deno.test("a peer's new connection ends its old one, so that nothing comes out of order", async () => {
  await using network = tcpNetwork();
  const kit = await network.node("a"), transport = await network.transport();
  const path = kit.ref.path.toStringWithoutAddress();
  const old = await introduced(transport, kit), fresh = await introduced(transport, kit);
  old.send(path, Uint8Array.of(1));
  await old.closed();
  fresh.send(path, Uint8Array.of(2));
  await kit.expectMsg(2);
});

Deno.test("inbound connections are bounded, and idle sockets do not shut a node out", async () => {
  await using network = tcpNetwork();
  const b = await network.node("b", "remote { max-inbound-connections = 2, connect-timeout = 1h }");
  const transport = await network.transport(), path = b.ref.path.toStringWithoutAddress();
  const idle = range(10).map(() => exchange(transport, b));
  await b.awaitCond(() => b.logs.length === 8, { interval: 5 });
  const peers = [await introduced(transport, b, "first"), await introduced(transport, b, "second")];
  await Promise.all(idle);
  await exchange(transport, b);
  await logged(b, /Refused a connection: 2 connections are open \(remote.max-inbound-connections\)/);
  for (const peer of peers) peer.send(path, Uint8Array.of(7));
  await b.expectMsgAllOf([7, 7]);
});

Deno.test("a refused connection that its peer keeps open still counts towards the limit", async () => {
  await using network = tcpNetwork();
  const b = await network.node("b", "remote.connect-timeout = 1h");
  using socket = await Deno.connect({ hostname: host, port: b.system.address.port! });
  await socket.write(frame(Frame.handshake, "{"));
  await logged(b, /the handshake is malformed/);
  assert.equal(remotingOf(b.system)!.inboundConnections, 1);
});

Deno.test("peers cause a bounded number of log lines, and the rest are counted", async () => {
  await using network = tcpNetwork();
  const kit = await network.node("a"), transport = await network.transport();
  for (const _ of range(50)) await exchange(transport, kit, Buffer.from("GET / HTTP/1.1\r\n\r\n"));
  const { send } = await introduced(transport, kit);
  send(kit.ref.path.toStringWithoutAddress(), ...range(100).map(() => Uint8Array.of(0xff)), Uint8Array.of(7));
  await kit.expectMsg(7);
  assert.equal(kit.logs.length, 40);
  await kit.close();
  assert.deepEqual(kit.logs.slice(40).map(({ message }) => message.replace(/ \(.*/, "")), [
    "30 more inbound connections were closed",
    "80 more messages that arrived could not be taken, and are lost",
  ]);
});

Deno.test("a peer's text cannot forge a log line or send escape codes", async () => {
  await using network = tcpNetwork("loglevel = DEBUG");
  const kit = await network.node("a"), transport = await network.transport();
  const forged = "x\n2030-01-01 ERROR forged\r\x1b[2J\u2028\x9b";
  const special = (...parts: unknown[]) =>
    Uint8Array.of(0xd9, 0xa7, 0xa7, ...encodeMessage(parts, remotingOf(kit.system)!.codec));
  await exchange(transport, kit, frame(Frame.refusal, forged));
  await exchange(transport, kit, frame(Frame.handshake, JSON.stringify({ version: 1, incarnation: 1, from: forged })));
  for (const bad of [frame(Frame.from, `1.1 troupe://mock@${host}:1/${forged}`), frame(Frame.headers, forged)]) {
    const { connection, closed } = await introduced(transport, kit);
    connection.write(bad);
    await closed();
  }
  const { send } = await introduced(transport, kit);
  const messages = [special(Special.regExp, `(${forged}`, ""), special(Special.instance, forged, {}), Uint8Array.of(1)];
  send(`/user/${encodeURIComponent(forged)}`, ...messages);
  await kit.expectDeadLetter(1);
  assert.ok(kit.logs.length >= 7);
  for (const event of kit.logs) assert.doesNotMatch(`${event} ${event.message}`, /[\p{Cc}\p{Zl}]/u);
});

/** A node behind a relay, which records what is sent to it. */
async function recordedNode(network: ReturnType<typeof tcpNetwork>) {
  const relay = await network.transport(), recorded: Uint8Array[] = [];
  const spare = Deno.listen({ hostname: host, port: 0 }), hidden = spare.addr.port;
  const port = await relay.listen({ host, port: 0 }, (near) => {
    const far = relay.connect({ host, port: hidden }, {
      data: (bytes) => near.write(bytes),
      closed: () => near.close(),
    });
    return { data: (bytes) => (recorded.push(bytes), far.write(bytes)), closed: () => far.close() };
  });
  spare.close();
  return { kit: await network.node("b", `remote { port = ${port}, bind-port = ${hidden} }`), recorded, relay };
}

Deno.test("the secret is never sent, and a recorded session cannot be played again", async () => {
  await using network = tcpNetwork("remote.secret = correct-horse-battery-staple");
  const { kit: b, recorded, relay } = await recordedNode(network);
  const a = await network.node("a");
  a.system.actorSelection(b.ref.path).tell("pay");
  await b.expectMsg("pay");
  const session = Buffer.concat(recorded);
  assert.ok(session.includes("pay") && !session.includes("horse"));
  assert.match(await exchange(relay, b, session), /remote.secret is not the same/);
  await b.expectNoMsg(0);
});

tlsTest("TLS carries messages unreadably, and survives a disconnect and an abort", async () => {
  await using certificates = await makeCertificates(undefined, "version 3");
  await using network = tcpNetwork(`remote.tls ${certificates.section}`);
  const { kit: b, recorded } = await recordedNode(network);
  const a = await network.node("a");
  const far = a.watch(await refFrom(a, b.ref));
  for (const n of range(1000)) {
    if (n === 500) faultsOf(a).disconnect(b.system.address);
    far.tell(`confidential ${n}`.repeat(50));
  }
  assert.deepEqual(await b.receiveN(1000), range(1000).map((n) => `confidential ${n}`.repeat(50)));
  assert.ok(!Buffer.concat(recorded).includes("confidential"));
  faultsOf(a).abort(b.system.address);
  far.tell(PoisonPill);
  await a.expectTerminated(far);
});

tlsTest("TLS refuses a certificate of another authority or for another host, and plain text", async () => {
  await using ours = await makeCertificates();
  await using theirs = await makeCertificates("DNS:elsewhere.invalid");
  await using network = tcpNetwork();
  const b = await network.node("b", `remote.tls ${theirs.section}`);
  const callers: [string, RegExp][] = [
    [`remote.tls ${ours.section}`, /Cannot connect to .*(certificate|issuer|signature)/i],
    [`remote.tls ${theirs.section}`, /Cannot connect to .*(altnames|not valid for)/i],
    ["", /Cannot connect to /],
  ];
  for (const [config, reason] of callers) {
    const a = await network.node("a", config);
    await assert.rejects(refFrom(a, b.ref), ActorNotFoundError);
    await logged(a, reason);
  }
});

tlsTest(
  "TLS refuses a chain through a version 1 certificate from an authority that only has the right name",
  async () => {
    await using ours = await makeCertificates();
    await using forged = await makeCertificates(undefined, "version 1");
    await using network = tcpNetwork();
    const a = await network.node("a", `remote.tls ${ours.section}`),
      b = await network.node("b", `remote.tls ${forged.section}`);
    a.system.actorSelection(b.ref.path).tell("confidential");
    await a.expectDeadLetter("confidential");
    await logged(a, /Cannot connect to .*(certificate|issuer|signature)/i);
  },
);

Deno.test("a stall of one's own process does not trip the failure detector", async () => {
  await using network = tcpNetwork(
    "remote.failure-detector { heartbeat-interval = 20ms, acceptable-heartbeat-pause = 200ms }",
  );
  const { a, echo } = await network.pair();
  a.watch(echo);
  await echo.ask("watched");
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 600);
  await a.expectNoMsg("300ms");
});
