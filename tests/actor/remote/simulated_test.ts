import assert from "node:assert/strict";
import { coreOf } from "../../../actor/actor_system.ts";
import { markToolkitTraffic } from "../../../actor/messaging/toolkit_traffic.ts";
import { remotingOf } from "../../../actor/remote/handle.ts";
import { type ActorRef, Behaviors, DeadLetter, PoisonPill } from "../../../mod.ts";
import { TestActors, type TestKit } from "../../../testkit/mod.ts";
import { seededRandom } from "../../../testkit/simulation/seeded_random.ts";
import { traceLines } from "../../../testkit/trace/trace_text.ts";
import type { Request } from "./fixtures/service.ts";
import { faultsOf, logged, possiblyLost, range, refFrom, simulate } from "./networks.ts";

const cut = (a: TestKit, b: TestKit) => faultsOf(a).blackhole(b.system.address, "both");
const heal = (a: TestKit, b: TestKit) => faultsOf(a).passThrough(b.system.address, "both");

Deno.test("a partition gives Terminated after the acceptable pause, and healing allows traffic and watches", () =>
  simulate(5, async (network) => {
    const { a, b, echo } = await network.pair();
    a.watch(echo);
    await a.expectNoMsg("1 minute");
    cut(a, b);
    await a.expectNoMsg("9s");
    await a.expectTerminated(echo, { max: "3s" });
    await a.expectNoMsg("2s"); // until the other node has given up too
    heal(a, b);
    assert.equal(await echo.ask("again"), "again");
    a.watch(echo);
    await a.expectNoMsg("1 minute");
    echo.tell(PoisonPill);
    await a.expectTerminated(echo, { max: "10ms" });
  }));

Deno.test("a Watch or a Terminated that a short partition swallows is made up for", () =>
  simulate(20, async (network) => {
    const { a, b } = await network.pair();
    const early = b.actorOf(TestActors.echo), late = b.actorOf(TestActors.echo);
    const [farEarly, farLate] = [a.watch(await refFrom(a, early)), await refFrom(a, late)];
    await a.expectNoMsg("3s");
    cut(a, b);
    b.system.stop(early);
    a.watch(farLate);
    await a.expectNoMsg("3s");
    heal(a, b);
    await a.expectTerminated(farEarly, { max: "2s" });
    b.system.stop(late);
    await a.expectTerminated(farLate, { max: "2s" });
  }));

Deno.test("a watch survives when only the watched node gave the other up", () =>
  simulate(5, async (network) => {
    const a = await network.node("a", "remote.failure-detector.acceptable-heartbeat-pause = 1 minute");
    const b = await network.node("b");
    const echo = a.watch(await refFrom(a, b.actorOf(TestActors.echo)));
    await a.expectNoMsg("3s");
    cut(a, b);
    await a.expectNoMsg("20s");
    heal(a, b);
    echo.tell(PoisonPill);
    await a.expectTerminated(echo, { max: "2s" });
  }));

Deno.test("a node that is killed behind a blackhole is found by its silence alone", () =>
  simulate(5, async (network) => {
    const { a, b, echo } = await network.pair();
    a.watch(echo);
    faultsOf(a).blackhole(b.system.address, "receive");
    remotingOf(b.system)!.kill();
    await a.expectNoMsg("9s");
    await a.expectTerminated(echo, { max: "3s" });
  }));

Deno.test("a killed node is found at once when nothing hides it", () =>
  simulate(20, async (network) => {
    const { a, b, echo } = await network.pair();
    a.watch(echo);
    remotingOf(b.system)!.kill();
    await a.expectTerminated(echo, { max: "100ms" });
  }));

Deno.test("a throttle delivers at its rate, and a slow line is not a dead one", () =>
  simulate(3, async (network) => {
    const { a, b } = await network.pair();
    const far = await refFrom(a, b.ref);
    b.watch(await refFrom(b, a.ref));
    faultsOf(a).throttle(b.system.address, 0.4);
    const start = a.now();
    for (const _ of range(3)) far.tell(new Uint8Array(1_000_000));
    for (const n of range(3)) {
      await b.expectMsgClass(Uint8Array);
      assert.ok(Math.abs(a.now() - start - 20_000 * (n + 1)) < 50, `after ${a.now() - start} ms`);
    }
    assert.throws(() => faultsOf(a).throttle(b.system.address, 0), /Cannot throttle to 0 Mbit\/s/);
  }));

Deno.test("a full outbound buffer makes dead letters of the rest, and recovers", () =>
  simulate(3, async (network) => {
    const { a, b } = await network.pair("remote { max-frame-size = 2KiB, outbound-buffer-size = 10KiB }");
    const far = await refFrom(a, b.ref);
    const lost: unknown[] = [];
    a.system.eventStream.subscribe(({ message }: DeadLetter) => lost.push((message as unknown[])[0]), DeadLetter);
    for (const n of range(20)) far.tell([n, "x".repeat(1000)]);
    const arrived = (await b.receiveN(20 - lost.length) as unknown[][]).map(([n]) => n);
    assert.ok(arrived.length >= 9 && arrived.length <= 10);
    assert.deepEqual([...arrived, ...lost], range(20));
    far.tell("later");
    await b.expectMsg("later");
  }));

Deno.test("death watch has room of its own in a full outbound buffer", () =>
  simulate(3, async (network) => {
    const { a, b, echo } = await network.pair("remote { max-frame-size = 2KiB, outbound-buffer-size = 10KiB }");
    let isFull = false;
    a.system.eventStream.subscribe(() => isFull = true, DeadLetter);
    b.system.stop(await b.system.actorSelection("/user/echo").resolveOne());
    while (!isFull) echo.tell(1);
    await a.expectTerminated(a.watch(echo), { max: "100ms" });
  }));

Deno.test("on a slow line, control traffic waits for one part of a message, and the sender still hears its peer", () =>
  simulate(3, async (network) => {
    markToolkitTraffic("test.control");
    const { a, b } = await network.pair();
    const far = await refFrom(a, b.ref);
    faultsOf(a).throttle(b.system.address, 1);
    for (const _ of range(2)) far.tell(new Uint8Array(3_000_000));
    a.watch(far); // this frame waits behind them for far longer than the acceptable pause
    await b.expectNoMsg("5s");
    far.tell({ type: "test.control" });
    await b.expectMsg({ type: "test.control" }, { max: "600ms" });
    await a.expectNoMsg("1 minute");
    await b.receiveN(2);
  }));

Deno.test("a large message that a cut or a reset interrupts arrives whole or not at all", () =>
  simulate(3, async (network) => {
    const { a, b } = await network.pair();
    const far = await refFrom(a, b.ref), large = (fill: number) => new Uint8Array(300_000).fill(fill);
    faultsOf(a).throttle(b.system.address, 1);
    far.tell(large(1));
    await b.expectNoMsg("1s");
    faultsOf(a).cut(b.system.address, "send")();
    far.tell(large(2));
    await b.expectNoMsg("1s");
    faultsOf(a).abort(b.system.address);
    await b.expectMsg(large(2));
    far.tell(large(3));
    await b.expectNoMsg("1s");
    faultsOf(a).cut(b.system.address, "send")();
    far.tell(large(4));
    await b.expectMsg(large(4));
    assert.deepEqual([...a.logs, ...b.logs], []);
  }));

Deno.test("termination reports what a silent peer has not confirmed, and makes dead letters of the rest", () =>
  simulate(3, async (network) => {
    const { a, b } = await network.pair();
    const far = await refFrom(a, b.ref);
    let deadLetters = 0;
    a.system.eventStream.subscribe(() => deadLetters++, DeadLetter);
    await remotingOf(a.system)!.flush();
    faultsOf(a).hold(b.system.address);
    for (const n of range(100_000)) far.tell(n);
    await a.close();
    assert.deepEqual([deadLetters, possiblyLost(a)], [100_000, 0]);
    await logged(a, /^100000 messages to troupe:\/\/b@\S+ could not be sent: .*remote.flush-timeout/);
  }));

Deno.test("a call outlives a forwarder that stops, and fails when its node restarts", () =>
  simulate(5, async (network) => {
    const { a, b } = await network.pair();
    const forwarder = b.actorOf(TestActors.forward(b.ref));
    const call = (await refFrom(a, forwarder) as ActorRef<Request>).call({ type: "stop" }, { timeout: "1h" });
    const outcome = call.catch((error) => a.ref.tell(error.message));
    await b.receiveMessage();
    b.system.stop(forwarder);
    await a.expectNoMsg("1 minute");
    const heal = faultsOf(a).cut(b.system.address, "send");
    remotingOf(b.system)!.kill();
    await network.node("b", `remote.port = ${b.system.address.port}`);
    heal();
    assert.match(await a.receiveMessage({ max: "1s" }) as string, /troupe:\/\/b@\S+ has restarted/);
    await outcome;
  }));

Deno.test("a killed node reports nothing", () =>
  simulate(3, async (network) => {
    const { a, b, echo } = await network.pair();
    a.system.eventStream.subscribe(a.ref, DeadLetter);
    echo.tell("unconfirmed");
    faultsOf(a).hold(b.system.address);
    echo.tell("queued");
    remotingOf(a.system)!.kill();
    await a.expectNoMsg("1s");
    assert.deepEqual(a.logs, []);
  }));

Deno.test("remoting's figures are metrics", () =>
  simulate(1, async (network) => {
    const { a, b, echo } = await network.pair();
    const metrics = new Map<string, () => number | undefined>();
    a.system.monitoring.observe({ metricAdded: ({ name }, read) => metrics.set(name, read) });
    const read = (...names: string[]) => names.map((name) => metrics.get(`troupe.remote.${name}`)!());
    const [sent, received] = read("bytes.sent", "bytes.received");
    await echo.ask("four");
    assert.deepEqual(read("bytes.sent", "bytes.received"), [sent! + 5, received! + 5]);
    assert.deepEqual(read("messages.sent", "messages.received", "connections.inbound", "connections.outbound"), [
      2,
      2,
      1,
      1,
    ]);
    await remotingOf(a.system)!.flush();
    echo.tell("lost");
    assert.ok(read("outbound.buffered")[0]! > 5);
    remotingOf(b.system)!.kill();
    await remotingOf(a.system)!.flush();
    assert.deepEqual(read("messages.possibly_lost", "outbound.buffered", "connections.outbound"), [1, 0, 0]);
  }));

Deno.test("the wait between attempts to connect doubles up to its limit", () =>
  simulate(3, async (network) => {
    const a = await network.node("a", "remote { min-backoff = 1s, max-backoff = 4s }");
    const nowhere = a.system.actorSelection("troupe://b@127.0.0.1:1/user/x");
    for (const most of [0, 1000, 2000, 4000, 4000]) {
      const start = a.now();
      nowhere.tell(most);
      await a.expectDeadLetter(most);
      assert.ok(a.now() - start >= most * 0.75 && a.now() - start <= most + 5, `${a.now() - start} for ${most}`);
    }
    assert.equal(a.logs.filter(({ level }) => level === "WARNING").length, 1);
  }));

Deno.test("without a watch, an idle link sends nothing", () =>
  simulate(1, async (network) => {
    const { a, echo } = await network.pair();
    a.unwatch(a.watch(echo));
    await a.expectNoMsg("5s");
    const { clock } = coreOf(a.system), schedule = clock.schedule.bind(clock);
    let timers = 0;
    clock.schedule = (delay, task) => (timers++, schedule(delay, task));
    await a.system.scheduler.sleep("1 hour");
    assert.equal(timers, 1);
  }));

async function chaos(runs: number): Promise<string[]> {
  const traces: string[] = [];
  await simulate(runs, async (network, { seed, trace }) => {
    const random = seededRandom(seed, 99);
    const pick = <T>(choices: readonly T[]) => choices[Math.floor(random() * choices.length)];
    const { a, b } = await network.pair("remote.failure-detector.acceptable-heartbeat-pause = 1 minute");
    const far = await refFrom(a, b.ref);
    const mortals = range(8).map(() => b.actorOf(TestActors.echo));
    const watched = await Promise.all(mortals.map((mortal) => refFrom(a, mortal)));
    for (const n of range(80)) {
      far.tell(n);
      if (n % 10 === 0) a.watch(watched[n / 10]);
      if (n % 10 === 5) b.system.stop(mortals[(n - 5) / 10]);
      const [from, to] = pick([[a, b], [b, a]]);
      const faults = faultsOf(from), peer = to.system.address;
      pick([
        () => faults.abort(peer),
        () => faults.disconnect(peer),
        () => faults.throttle(peer, 0.01),
        () => faults.blackhole(peer, pick(["send", "receive", "both"] as const)),
        ...range(3).map(() => () => faults.passThrough(peer, "both")),
        ...range(5).map(() => () => {}),
      ])();
      await a.system.scheduler.sleep(pick([0, 1, 5, 50, 300]));
    }
    heal(a, b);
    heal(b, a);
    const ended = await a.receiveN(8, { max: "5s" }) as { actor: unknown }[];
    assert.deepEqual(new Set(ended.map(({ actor }) => actor)), new Set(watched));
    far.tell("end");
    const numbers = await b.receiveWhile((message) => typeof message === "number" ? message : undefined, { max: "5s" });
    assert.deepEqual(numbers, [...new Set(numbers)].sort((x, y) => x - y));
    await b.expectMsg("end");
    await a.expectNoMsg("5s");
    traces.push(traceLines(trace!.events).join("\n"));
  });
  return traces;
}

Deno.test("under random faults nothing is repeated or reordered, and every watch gets one Terminated", async () => {
  const traces = await chaos(60);
  assert.equal(new Set(traces).size, 60);
  assert.deepEqual(await chaos(3), traces.slice(0, 3), "a seed gives the same run again");
});

Deno.test("under resets, slow lines and restarts, every message arrives, is a dead letter or is reported", () =>
  simulate(40, async (network, { seed }) => {
    markToolkitTraffic("test.control");
    const random = seededRandom(seed, 99);
    const pick = <T>(choices: readonly T[]) => choices[Math.floor(random() * choices.length)];
    const limits = "remote { max-frame-size = 512KiB, outbound-buffer-size = 1MiB, flush-timeout = 50ms }";
    const arrived = { "test.control": [] as number[], "plain": [] as number[] }, dead: number[] = [];
    type Numbered = { type: keyof typeof arrived; n: number };
    const startB = async () => {
      const kit = await network.node("b", `${limits}, remote.port = 2`);
      kit.system.eventStream.subscribe(({ message }) => dead.push((message as Numbered).n), DeadLetter);
      kit.actorOf(Behaviors.receive(({ type, n }: Numbered) => void arrived[type].push(n)), "inbox");
      return kit;
    };
    const a = await network.node("a", limits), inbox = a.system.actorSelection("troupe://b@127.0.0.1:2/user/inbox");
    let b = await startB(), release = () => {}, sent = 0;
    const address = b.system.address, faults = faultsOf(a);
    a.system.eventStream.subscribe(({ message }) => dead.push((message as Numbered).n), DeadLetter);
    for (const _ of range(30)) {
      for (const _ of range(pick([1, 5, 20]))) {
        const bytes = new Uint8Array(pick([0, 0, 0, 0, 5000, 70_000, 300_000]));
        inbox.tell({ type: pick(["plain", "plain", "test.control"]), n: sent++, bytes });
      }
      await pick([
        () => faults.abort(address),
        () => faults.disconnect(address),
        () => faultsOf(b).abort(a.system.address),
        () => faultsOf(b).disconnect(a.system.address),
        () => faults.throttle(address, 50),
        () => (release(), release = faults.hold(address)),
        ...range(3).map(() => () => (release(), faults.passThrough(address, "send"))),
        async () => (remotingOf(b.system)!.kill(), b = await startB()),
        async () => (await b.close(), b = await startB()),
      ])();
      await a.system.scheduler.sleep(pick([0, 1, 5, 150]));
    }
    await a.close();
    await b.expectNoMsg("1s");
    for (const lane of Object.values(arrived)) assert.deepEqual(lane, lane.toSorted((x, y) => x - y));
    const known = [...Object.values(arrived).flat(), ...dead];
    assert.equal(new Set(known).size, known.length, "a message had two ends");
    assert.ok(sent - known.length <= possiblyLost(a), `${sent - known.length} vanished, ${possiblyLost(a)} reported`);
  }));
