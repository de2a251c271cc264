import assert from "node:assert/strict";
import { Behaviors, defineExtension } from "@troupe/troupe";
import { PersistentActor } from "@troupe/troupe/extensions";
import { explore, InjectedFaultError, TestActors, type TestKit } from "@troupe/troupe/testkit";
import { markToolkitTraffic } from "../../../actor/messaging/toolkit_traffic.ts";
import { capturePrinted, failureOf, kitIn, QUIET } from "../simulation/support.ts";

/** Asks again after a time-out, so a slow bank charges twice. */
async function chargesOnce(kit: TestKit) {
  let charges = 0;
  const bank = kit.actorOf(Behaviors.receive((_: "charge", sender) => sender.tell(++charges)), "bank");
  await bank.ask("charge", { timeout: "300ms" }).catch(() => bank.ask("charge"));
  assert.equal(charges, 1, "charged twice");
}

Deno.test("slow makes a reply race its time-out, and the error opens with the fault in words", async () => {
  await explore({ ...QUIET, runs: 100 }, chargesOnce);
  const error = await failureOf({ runs: 200, faults: true }, chargesOnce);
  const [fault] = error.faults;
  assert.deepEqual([error.faults.length, fault.kind, fault.time], [1, "slow", 0]);
  assert.ok(fault.duration === 300 || fault.duration === 301, "the duration is shrunk to the time-out");
  assert.equal(fault.description, `slowed bank by ${fault.duration}ms at 0ms, before it handled "charge"`);
  const opening = `Run ${error.run} of 200 failed with seed ${error.seed}: ${fault.description}\n` +
    "Then the test failed: charged twice";
  assert.ok(error.message.startsWith(opening), error.message);
  assert.match(error.trace.join("\n"), /0ms {2}fault: slowed bank by/);
});

Deno.test("a schedule replays its faults in one run, with or without the option, and so does a seed", async () => {
  const { seed, schedule, trace, faults } = await failureOf({ runs: 200, faults: true }, chargesOnce);
  for (
    const options of [{ replay: schedule, faults: true }, { replay: schedule }, { config: `test.seed=${schedule}` }]
  ) {
    let runs = 0;
    const again = await failureOf(options, (kit) => (runs++, chargesOnce(kit)));
    assert.deepEqual([runs, again.trace, again.faults, again.schedule], [1, trace, faults, schedule]);
  }
  assert.deepEqual((await failureOf({ replay: seed, faults: true }, chargesOnce)).trace, trace);
  using printed = capturePrinted();
  await explore({ ...QUIET, replay: schedule }, () => {});
  assert.match(printed.lines.join(), /not all of its faults struck/);
});

Deno.test("faults respect kinds, max and longest", async () => {
  let most = 0, longest = 0, failures = 0;
  await explore({ ...QUIET, runs: 200, faults: { kinds: ["slow"], max: 2, longest: "50ms" } }, async (kit) => {
    const echo = kit.actorOf(TestActors.echo), delays = [];
    for (let count = 0; count < 20; count++) {
      const start = kit.clock.now();
      await echo.ask(count);
      if (kit.clock.now() > start) delays.push(kit.clock.now() - start);
    }
    [most, longest] = [Math.max(most, delays.length), Math.max(longest, ...delays)];
    await kit.fake({ run() {} }, { mayFail: true }).run().catch(() => failures++);
  });
  assert.deepEqual([most, failures], [2, 0]);
  assert.ok(longest > 40 && longest <= 50, `${longest}`);
});

Deno.test("faults leave the system's random numbers as they are", async () => {
  const draws = async (faults: boolean) => {
    const seen: number[] = [];
    await explore({ ...QUIET, runs: 30, faults }, async (kit) => {
      await kit.fake({ run() {} }, { mayFail: true }).run().catch(() => {});
      seen.push(kit.system.random());
    });
    return seen;
  };
  assert.deepEqual(await draws(true), await draws(false));
});

Deno.test("injected delay extends the testkit's limits, but a reply that never comes still fails", async () => {
  const faults = { longest: "1 minute" };
  await explore({ ...QUIET, runs: 150, faults }, async (kit) => {
    const echo = kit.actorOf(TestActors.forward(kit.actorOf(TestActors.echo)));
    kit.send(echo, 1);
    await kit.expectMsg(1, { max: "10ms" });
    await kit.within("10ms", async () => (kit.send(echo, 2), await kit.expectMsg(2)));
    kit.send(echo, 3);
    await kit.awaitCond(() => kit.msgAvailable, { max: "1s", interval: "1s" });
  });
  await failureOf({ faults }, (kit) => (kit.actorOf(TestActors.echo).tell(1), kit.expectMsg("never")));
});

Deno.test("eventually ends the faults, and none strikes afterwards", async () => {
  let wasSlowed = false;
  await explore({ ...QUIET, runs: 100, faults: { kinds: ["slow"], longest: "1 day" } }, async (kit) => {
    const echo = kit.actorOf(TestActors.echo), start = kit.clock.now();
    kit.send(echo, "first");
    await kit.clock.advance(0);
    wasSlowed ||= !kit.msgAvailable;
    await kit.eventually("it has replied", () => kit.msgAvailable);
    for (let count = 0; count < 20; count++) await echo.ask(count, { timeout: 1 });
    assert.ok(kit.clock.now() - start < 1000);
  });
  assert.ok(wasSlowed);
});

Deno.test("a fake's methods become async, keep their object, and end in any order", async () => {
  class Till {
    total = 0;
    #calls = 0;
    add(cents: number) {
      if (cents < 0) throw new RangeError("negative");
      return [this.total += cents, ++this.#calls];
    }
  }
  for (const time of ["real", "virtual", "manual"] as const) {
    await using kit = await kitIn(time);
    const till = kit.fake(new Till()), sum = till.add(5);
    assert.equal(till.total, 0);
    assert.deepEqual([await sum, till.total], [[5, 1], 5]);
    await assert.rejects(till.add(-1), RangeError);
  }
  const orders = new Set<string>();
  await explore({ ...QUIET, runs: 100 }, async (kit) => {
    let order = "";
    const log = kit.fake({ add: (letter: string) => order += letter });
    await Promise.all([..."abc"].map(log.add));
    orders.add(order);
  });
  assert.equal(orders.size, 6);
});

Deno.test("fail rejects only a fake that may fail, and after its effect only if that is allowed", async () => {
  using _printed = capturePrinted();
  const outcomes = async (mayFail?: boolean | "before-or-after") => {
    const seen = new Set<string>();
    await explore({ ...QUIET, runs: 200, faults: { kinds: ["fail"] } }, async (kit) => {
      let effects = 0;
      const result = await kit.fake({ run: () => ++effects }, { mayFail }).run().catch((error) => error);
      seen.add(`${result instanceof InjectedFaultError ? "failed" : "ok"} ${effects}`);
    });
    return [...seen].sort();
  };
  assert.deepEqual(await outcomes(), ["ok 1"]);
  assert.deepEqual(await outcomes(true), ["failed 0", "ok 1"]);
  assert.deepEqual(await outcomes("before-or-after"), ["failed 0", "failed 1", "ok 1"]);
});

Deno.test("faults that could never strike get a warning", async () => {
  using printed = capturePrinted();
  const options = { ...QUIET, runs: 100, faults: { kinds: ["fail" as const] } };
  await explore(options, (kit) => kit.fake({ run() {} }, { mayFail: true }).run().catch(() => {}));
  assert.deepEqual(printed.lines, []);
  await explore(options, (kit) => kit.fake({ run() {} }).run());
  assert.match(printed.lines.join(), /no fault struck in 100 runs.*eventually.*mayFail/);
});

Deno.test("a call of a fake is in the trace, with its caller, arguments and result", async () => {
  const { trace } = await failureOf({}, async (kit) => {
    const store = kit.fake({ get: (key: string) => key.length, put(_key: string, _size: number) {} });
    kit.send(
      kit.actorOf(Behaviors.receive(async (_, to) => to.tell([await store.put("k", await store.get("abc"))])), "user"),
      1,
    );
    await kit.expectMsg("something else");
  });
  assert.deepEqual(trace.slice(1, 3).map((line) => line.slice(9)), [
    'user -> (fake) call: get("abc") returned 3',
    'user -> (fake) call: put("k", 3)',
  ]);
});

Deno.test("a fake refuses what is no object, and options that it does not know", async () => {
  await using kit = await kitIn("virtual");
  assert.throws(() => kit.fake((() => 1) as never), /pass an object with methods/);
  for (const options of [{ mayfail: true }, { mayFail: "yes" }, true]) {
    assert.throws(() => kit.fake({}, options as never), /as the options of fake/);
  }
});

Deno.test("fault options that are wrong, or could strike nothing, are refused", async () => {
  const cases: [unknown, RegExp][] = [
    ["all", /as faults: write true/],
    [["slow"], /as faults: write true/],
    [{ kind: ["slow"] }, /did you mean kinds/],
    [{ kinds: ["slo"] }, /did you mean slow/],
    [{ kinds: "slow" }, /faults\.kinds/],
    [{ kinds: [] }, /faults\.kinds/],
    [{ kinds: ["drop"] }, /use exploreNodes/],
    [{ max: 0 }, /faults\.max/],
    [{ longest: 0 }, /faults\.longest/],
    [{ longest: Infinity }, /faults\.longest/],
    [{ longest: "soon" }, /faults\.longest/],
    [{ crashable: ["db"] }, /only exploreNodes has nodes/],
  ];
  for (const [faults, message] of cases) {
    await assert.rejects(explore({ ...QUIET, faults: faults as never }, () => {}), message);
  }
});

Deno.test("overrides replace an extension in every run", async () => {
  const Payments = defineExtension<{ charge(): string }>("Payments", () => assert.fail("the real one ran"));
  let made = 0;
  const overrides = [Payments.override(() => (made++, { charge: () => "fake" }))];
  await explore({ ...QUIET, runs: 3, overrides }, (kit) => assert.equal(Payments.get(kit.system).charge(), "fake"));
  assert.equal(made, 3);
});

class Tally extends PersistentActor<"add" | "read", number, number> {
  constructor() {
    super({ persistenceId: "tally", initial: 0 });
  }
  applyEvent(state: number, event: number) {
    return state + event;
  }
  async receive(command: string, sender: { tell(total: number): void }) {
    if (command === "add") await this.persist(1);
    sender.tell(this.state);
  }
}

Deno.test("each run has an empty journal, whose writes can fail before or after they are stored", async () => {
  const seen = new Set<string>();
  await explore({ ...QUIET, runs: 200, faults: { kinds: ["fail"], max: 1 } }, async (kit) => {
    const tally = kit.actorOf(Tally);
    seen.add(`${await tally.ask("add").catch(() => "no reply")}, ${await tally.ask("read")}`);
  });
  assert.deepEqual([...seen].sort(), ["1, 1", "no reply, 0", "no reply, 1"]);
});

Deno.test("slow can strike between an await and the code after it", async () => {
  const { faults } = await failureOf({ faults: true, runs: 300 }, async (kit) => {
    const { scheduler } = kit.system;
    const holder = Behaviors.receive(async (_, sender) => {
      const leaseEnd = scheduler.now() + 100;
      await scheduler.sleep(10);
      sender.tell(scheduler.now() < leaseEnd);
    });
    kit.send(kit.actorOf(holder, "holder"), "work");
    await kit.expectMsg(true);
  });
  assert.equal(faults[0].description, "slowed holder by 90ms at 10ms, as an await ended");
});

Deno.test("slow spares the toolkit's own traffic", async () => {
  markToolkitTraffic("faults-test.beat");
  using _printed = capturePrinted();
  await explore({ ...QUIET, runs: 50, faults: true }, async (kit) => {
    await kit.actorOf(TestActors.echo).ask({ type: "faults-test.beat" }, { timeout: 1 });
  });
});

Deno.test("an actor that is still held back when the test ends gets its message, and can fail the run", async () => {
  let handled = 0;
  await explore({ ...QUIET, runs: 60, faults: true }, async (kit) => {
    kit.actorOf(Behaviors.receive(() => void handled++)).tell("work");
    await kit.clock.advance(0);
  });
  assert.equal(handled, 60);
});

Deno.test("a replay does not judge sometimes, which is about all runs", async () => {
  await explore({ ...QUIET, replay: 1 }, (kit) => kit.sometimes("a retry", false));
});
