import assert from "node:assert/strict";
import { type ActorRef, Behaviors } from "@troupe/troupe";
import { explore, TestActors, type TestKit } from "@troupe/troupe/testkit";
import { readSchedule, writeSchedule } from "../../../testkit/explore/schedule.ts";
import { failureOf, QUIET, temporaryFolder } from "../simulation/support.ts";
import { BUGS } from "./bugs.ts";

const bare = (lines: readonly string[]) => lines.map((line) => line.slice(9));

/** Two actors that have nothing to do with the test, and exchange a message every millisecond. */
function startChatter(kit: TestKit) {
  const listener = kit.actorOf(TestActors.blackhole, "listener");
  kit.system.scheduler.schedule(0, 1, kit.actorOf(TestActors.forward(listener), "talker"), "chat");
}

/** Clients that each take the lock without waiting, if it was free when they asked. Any two of them can collide. */
function lockRace(kit: TestKit, clients: number, onEnter: (inside: number) => void) {
  let inside = 0;
  const lock = kit.actorOf(
    Behaviors.receive((request: string, sender: ActorRef) => {
      if (request === "free?") return sender.tell(inside === 0);
      onEnter(++inside);
    }),
    "lock",
  );
  const client = Behaviors.receive(async () => void (await lock.ask("free?") && lock.tell("enter")));
  for (let n = 1; n <= clients; n++) kit.system.scheduler.scheduleOnce(3, kit.actorOf(client, `client${n}`), "go");
}

Deno.test("a failure in an actor shows only its causal past, with the work that it does not need put off", async () => {
  const body = async (kit: TestKit) => {
    startChatter(kit);
    lockRace(kit, 6, (inside) => assert.equal(inside, 1, "two inside"));
    await kit.clock.advance(10);
  };
  const { trace, message } = await failureOf({}, body);
  assert.equal(new Set(trace.join().match(/client\d/g)).size, 2, message);
  assert.doesNotMatch(trace.join(), /talker/);
  assert.ok(trace.length <= 10, message);
  assert.match(message, /Trace \(the \d+ of \d+ events that led to the failure\)/);
  for (const options of [{ shrink: false }, { config: "test.shrink-runs = 0" }]) {
    let runs = 0;
    const whole = await failureOf(options, (kit) => (runs++, body(kit)));
    assert.match(whole.trace.join(), /talker/);
    assert.equal(runs, whole.run + 1, "the failure is only run again");
    assert.deepEqual((await failureOf({ replay: whole.schedule }, body)).trace, whole.trace);
  }
});

Deno.test("an actor that matters only through shared state stays in the trace, also in a replay", async () => {
  const body = async (kit: TestKit) => {
    const leaders = new Set<string>();
    startChatter(kit);
    kit.always("one leader", () => leaders.size < 2);
    for (const name of ["a", "b"]) {
      kit.system.scheduler.scheduleOnce(5, kit.actorOf(Behaviors.receive(() => void leaders.add(name)), name), "lead");
    }
    await kit.clock.advance(10);
  };
  const { trace, schedule } = await failureOf({}, body);
  assert.deepEqual(bare(trace).slice(0, -1).sort(), ['a timer: "lead"', 'b timer: "lead"']);
  assert.deepEqual((await failureOf({ replay: schedule }, body)).trace, trace);
});

Deno.test("a time-out shows all that happened, with the repeats folded", async () => {
  const { trace } = await failureOf({}, async (kit) => {
    startChatter(kit);
    kit.actorOf(TestActors.blackhole, "mute").tell("request");
    await kit.expectMsg("reply", { max: "100ms" });
  });
  assert.match(trace.join("\n"), /-> mute: "request"[^]*… {2}\d+ more rounds like this[^]*FAILED/);
  assert.ok(trace.length < 12, trace.join("\n"));
});

Deno.test("shrinking removes the faults that a failure does not need, and keeps those that it does", async () => {
  const { faults } = await failureOf({ runs: 1000, faults: { max: 6 } }, async (kit) => {
    const noise = kit.fake({ ping() {} }, { mayFail: true }), disk = kit.fake({ write() {} }, { mayFail: true });
    for (let count = 0; count < 4; count++) await noise.ping().catch(() => {});
    await disk.write().catch(() => disk.write());
  });
  assert.deepEqual(faults.map(({ description }) => description.replace(/ at .*/, "")), Array(2).fill("failed write()"));
});

Deno.test("shrinking never trades the failure for a simpler one of another kind", async () => {
  const body = async (kit: TestKit) => {
    for (const letter of "abcd") kit.send(kit.actorOf(TestActors.echo), letter);
    const order = (await kit.receiveN(4)).join("");
    if (order.startsWith("a")) throw new Error("the usual order");
    if (order.startsWith("d")) throw new Error("the reverse order");
  };
  for (let replay = 1; replay <= 12; replay++) {
    const found = await explore({ ...QUIET, replay, shrink: false }, body).catch((error) => error);
    if (found) assert.equal(((await failureOf({ replay }, body)).cause as Error).message, found.cause.message);
  }
});

Deno.test("shrinking stays within its budget of runs and of time", async () => {
  for (const [config, most] of [["test.shrink-runs = 20", 20], ["test.shrink-timeout = 1ns", 0]] as const) {
    let runs = 0;
    const { run } = await failureOf({ config, runs: 500 }, (kit) => (runs++, BUGS["a lost update"](kit, false)));
    assert.ok(runs <= run + 1 + most, `${runs} runs`);
  }
});

Deno.test("a shrunk schedule is short, and replays the same trace", async () => {
  for (const scenario of Object.values(BUGS)) {
    const body = (kit: TestKit) => scenario(kit, false), { schedule, trace } = await failureOf({ runs: 500 }, body);
    assert.ok(schedule.length < 100, schedule);
    assert.deepEqual((await failureOf({ replay: schedule }, body)).trace, trace);
  }
});

Deno.test("a schedule string is read back whole, and a damaged one is refused", async () => {
  const strikes = [{ place: 99, chance: 0, kind: "crash" as const, duration: 2000, variant: 7 }];
  const schedule = { seed: 7, strikes, departures: new Map([[1234, 0], [5, 6]]), focus: [] };
  const text = writeSchedule(schedule);
  assert.deepEqual(readSchedule(text), schedule);
  for (
    const replay of ["", "7x", "s", "s99999999999", text.slice(0, -4), `${text}-x1`, "s7-f1.0.z.1.0", "s7-f1.0.0.0.0"]
  ) {
    await assert.rejects(explore({ ...QUIET, replay }, () => {}), /Cannot use replay/);
  }
  await assert.rejects(explore({ ambient: false, config: "test.seed = s7-x" }, () => {}), /test\.seed/);
});

Deno.test("the diagram marks the faults, and fades what did not lead to the failure", async () => {
  using folder = temporaryFolder();
  await failureOf({ faults: true, config: { "test.report-dir": folder.path } }, async (kit) => {
    startChatter(kit);
    await kit.actorOf(TestActors.echo).ask("hello");
    await kit.clock.advance(2);
    await kit.fake({ write() {} }, { mayFail: true }).write();
  });
  const [, json] = /type="application\/json">(.*)<\/script>/.exec(Deno.readTextFileSync(folder.files()[0]))!;
  const { events } = JSON.parse(json) as { events: { kind: string; text: string; isFaded?: boolean }[] };
  assert.match(events.find(({ kind }) => kind === "fault")!.text, /failed write\(\)/);
  assert.deepEqual([...new Set(events.filter(({ isFaded }) => isFaded).map(({ text }) => text))], ['"chat"']);
});

Deno.test("a failure that does not repeat says where the second run differed", async () => {
  let runs = 0;
  const { message } = await failureOf({}, async (kit) => {
    kit.ref.tell("same");
    kit.ref.tell(++runs);
    await kit.receiveN(2);
    assert.notEqual(runs, 1);
  });
  assert.match(
    message,
    /second run of the same seed passed\. The runs differ at event 2:\n {2}first: .*: 1\n {2}second: .*: 2\n/,
  );
  assert.match(message, /usual causes are Math\.random/);
  assert.equal(runs, 2);
  assert.doesNotMatch((await failureOf({}, () => assert.fail("always"))).message, /may not replay/);
});

Deno.test("two assertions with the same message are different failures", async () => {
  const body = async (kit: TestKit) => {
    for (const letter of "ab") kit.send(kit.actorOf(TestActors.echo), letter);
    const [first] = await kit.receiveN(2);
    if (first === "a") throw Object.assign(new Error("wrong"), { first });
    throw Object.assign(new Error("wrong"), { first });
  };
  for (let replay = 1; replay <= 8; replay++) {
    const [found, shrunk] = [await failureOf({ replay, shrink: false }, body), await failureOf({ replay }, body)];
    assert.deepEqual({ ...shrunk.cause as object }, { ...found.cause as object });
  }
});

Deno.test("an actor stays in the trace if the failure has other values without it", async () => {
  const { trace } = await failureOf({}, async (kit) => {
    let total = 0;
    kit.actorOf(Behaviors.receive((amount: number) => void (total += amount)), "adder").tell(5);
    await kit.actorOf(TestActors.echo).ask("hello");
    await kit.clock.advance(0);
    assert.equal(total, 6);
  });
  assert.match(trace.join(), /-> adder: 5/);
});

Deno.test("a fault is moved to the first request at which it causes the failure", async () => {
  const body = async (kit: TestKit) => {
    const disk = kit.fake({ write() {} }, { mayFail: true });
    for (let count = 0; count < 300; count++) await disk.write();
  };
  for (let first = 1; first < 60; first += 10) {
    const config = `test { first-seed = ${first}, shrink-runs = 12 }`;
    assert.equal((await failureOf({ config, faults: { kinds: ["fail"], max: 1 } }, body)).trace.length, 2);
  }
});

Deno.test("a run that is only long is not taken for the livelock that a fault causes", async () => {
  const options = { faults: { kinds: ["fail" as const] }, config: "test.step-budget = 14000" };
  const { faults, cause } = await failureOf(options, async (kit) => {
    const rounds = await kit.fake({ limit: () => 11_000 }, { mayFail: true }).limit().catch(() => Infinity);
    const looper = kit.actorOf(Behaviors.receive((n: number): void => (n < rounds ? looper : kit.ref).tell(n + 1)));
    looper.tell(0);
    await kit.receiveN(1);
  });
  assert.equal(faults.length, 1);
  assert.match((cause as Error).message, /14000 steps/);
});

Deno.test("messages that only happen to reach the failing actor first are put off until after the failure", async () => {
  const { trace } = await failureOf({}, (kit) => {
    const sink = kit.actorOf(Behaviors.receive((message) => assert.notEqual(message, "bad")), "sink");
    for (let count = 0; count < 15; count++) kit.actorOf(TestActors.forward(sink)).tell("harmless");
    let chain = sink;
    for (let hops = 0; hops < 25; hops++) chain = kit.actorOf(TestActors.forward(chain));
    chain.tell("bad");
  });
  assert.doesNotMatch(trace.join(), /harmless/);
});
