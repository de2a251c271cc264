import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { Behaviors } from "@troupe/troupe";
import { explore, SimulationError, TestActors, type TestKit } from "@troupe/troupe/testkit";
import { lostUpdate } from "./bugs.ts";
import { asyncRelay, capturePrinted, failureOf, realWork, startLivelock } from "../simulation/support.ts";

const ambient = false;

async function outcomes(runs: number, body: (kit: TestKit) => Promise<unknown[]>, config = "") {
  const seen: string[] = [];
  await explore({ ambient, runs, config }, async (kit) => seen.push((await body(kit)).join("")));
  return seen;
}

function threeEchoes(kit: TestKit) {
  for (const letter of "abc") kit.send(kit.actorOf(TestActors.echo), letter);
  return kit.receiveN(3);
}

/** Calls `late` in the schedules where the second of two actors goes first. */
const whenOvertaken = (late: (kit: TestKit) => unknown) => (kit: TestKit) => {
  let isReady = false;
  kit.actorOf(Behaviors.receive(() => void (isReady = true))).tell("prepare");
  kit.actorOf(Behaviors.receive(() => void (isReady || late(kit))), "user").tell("use");
};

Deno.test("every order of actors, of timers due together and of async handlers turns up", async () => {
  const timers = (kit: TestKit) => {
    for (const letter of "abc") kit.system.scheduler.scheduleOnce(10, kit.ref, letter);
    return kit.receiveN(3);
  };
  const mixed = (kit: TestKit) => {
    kit.actorOf(asyncRelay(kit.ref)).tell("a");
    kit.actorOf(asyncRelay(kit.ref)).tell("b");
    kit.send(kit.actorOf(TestActors.echo), "c");
    return kit.receiveN(3);
  };
  for (const body of [threeEchoes, timers, mixed]) {
    assert.deepEqual([...new Set(await outcomes(150, body))].sort(), ["abc", "acb", "bac", "bca", "cab", "cba"]);
  }
});

Deno.test("each run has a fresh kit, which is closed before the next", async () => {
  const kits: TestKit[] = [];
  await explore({ ambient, config: "test { runs = 3, time = manual }" }, async (kit) => {
    assert.ok(kits.every(({ system }) => system.isTerminated));
    kits.push(kit);
    kit.actorOf(TestActors.echo, "same-name");
    await kit.system.scheduler.sleep("1h");
  });
  assert.equal(new Set(kits).size, 3);
});

Deno.test("explorations repeat themselves, unless test.first-seed says otherwise", async () => {
  const usual = await outcomes(30, threeEchoes);
  assert.deepEqual(await outcomes(30, threeEchoes), usual);
  assert.deepEqual(await outcomes(20, threeEchoes, "test.first-seed = 11"), usual.slice(10));
  assert.notDeepEqual(await outcomes(30, threeEchoes, "test.first-seed = random"), usual);
  assert.deepEqual(await outcomes(30, threeEchoes, "test.seed = 7"), [usual[6]]);
});

Deno.test("how long held work takes does not change the schedule", async () => {
  const holding = (work: () => Promise<string>) => async (kit: TestKit) => {
    kit.system.scheduler.scheduleOnce(0, kit.ref, "t");
    kit.send(kit.actorOf(Behaviors.receive(async (_, to) => to.tell(await kit.clock.hold(work())))), "read");
    return [...await threeEchoes(kit), ...await threeEchoes(kit), ...await kit.receiveN(2)];
  };
  const quick = await outcomes(20, holding(() => Promise.resolve("x")));
  assert.deepEqual(await outcomes(20, holding(() => realWork("x", 2))), quick);
});

Deno.test("held work may wait for other held work, and settles after its kit has closed", async () => {
  await explore({ ambient, runs: 2 }, async (kit) => {
    const { hold } = kit.clock, older = hold(realWork(1, 1));
    assert.equal(await hold(older.then(async (n) => n + await hold(realWork(2, 1)))), 3);
    const late = [hold(Promise.resolve(4)), hold(kit.system.whenTerminated.then(() => 5))];
    await kit.close();
    assert.deepEqual(await Promise.all(late), [4, 5]);
  });
});

Deno.test("an actor that polls does not starve the one that it waits for", async () => {
  await explore({ ambient, runs: 60 }, async (kit) => {
    let isDone = false;
    const poller = kit.actorOf(Behaviors.receive((poll): void => (isDone ? kit.ref : poller).tell(poll)));
    poller.tell("poll");
    kit.actorOf(Behaviors.receive(() => void (isDone = true))).tell("work");
    await kit.expectMsg("poll");
  });
});

Deno.test("a failure gives the seed, the run, the trace and the way to replay", async () => {
  const error = await failureOf({ runs: 500, config: "test.first-seed = 101" }, (kit) => lostUpdate(kit, false));
  assert.equal(error.seed, 100 + error.run);
  assert.ok(error.message.startsWith(`Run ${error.run} of 500 failed with seed ${error.seed}: expectMsg(2)`));
  assert.ok(error.message.includes(`explore({ replay: ${error.seed} }, …)`));
  assert.match(error.message, /bob -> store: \{set: 1\}\n/);
  assert.match(error.trace.at(-1)!, /testActor FAILED: expectMsg\(2\)/);
  assert.match((error.cause as Error).stack!, /bugs\.ts:\d+/);
});

Deno.test("the seed in a failure gives the same trace in another process, which needs no permission", async () => {
  const found = await failureOf({ runs: 500 }, (kit) => lostUpdate(kit, false));
  const script = fileURLToPath(new URL("fixtures/replay.ts", import.meta.url));
  const args = ["run", "--quiet", "--no-prompt", script, `-Dtest.seed=${found.seed}`];
  const { stdout, stderr } = await new Deno.Command(Deno.execPath(), { args }).output();
  const replayed = JSON.parse(new TextDecoder().decode(stdout) || assert.fail(new TextDecoder().decode(stderr)));
  assert.deepEqual([replayed.seed, replayed.run, replayed.trace], [found.seed, 1, found.trace]);
  assert.ok(replayed.message.includes(`-- -Dtest.seed=${found.seed}`));
});

Deno.test("a livelock fails, and shows one turn of it", async () => {
  const config = "test { step-budget = 2000, trace-size = 100 }";
  const body = async (kit: TestKit) => {
    startLivelock(kit);
    await kit.expectMsg("never");
  };
  const error = await failureOf({ config }, body);
  assert.ok(error.cause instanceof SimulationError);
  assert.match(error.message, /2000 steps \(test\.step-budget\).*livelock.*the end of \d{4} events/s);
  assert.deepEqual(error.trace.slice(0, -1).map((line) => line.trim()).sort(), [
    '0ms  ping -> pong: "ball"',
    '0ms  pong -> ping: "ball"',
    "…  and so on",
  ]);
  const whole = await failureOf({ config, shrink: false }, body);
  assert.match(whole.message, /the last 40 of \d{4} events/);
  assert.equal(whole.trace.length, 100);
});

Deno.test("a promise that nothing settles fails the run, with or without a periodic timer", async () => {
  const forever = () => new Promise(() => {});
  const stuck = await failureOf({ config: "test.stall-timeout = 10ms" }, forever);
  assert.match(stuck.message, /nothing can run and no timer is set/);
  const ticking = await failureOf({ config: "test.step-budget = 500" }, (kit) => {
    kit.system.scheduler.schedule(1, 1, () => {});
    return forever();
  });
  assert.match(ticking.message, /timers kept firing/);
  await explore({ ambient, runs: 2, config: "test.stall-timeout = 1h" }, () => realWork("not held"));
});

Deno.test("an assertion that fails inside an actor fails the run, also after the body has ended", async () => {
  const body = whenOvertaken(() => assert.fail("not ready"));
  assert.match(
    (await failureOf({}, body)).message,
    /user\/user crashed: not ready.*user crash: not ready \(restart\)/s,
  );
  await explore({ ambient, runs: 20, failOnCrash: false }, body);
});

Deno.test("any other crash is a warning, and a failure on request or under test.strict", async () => {
  using printed = capturePrinted();
  const body = whenOvertaken(() => JSON.parse("{"));
  const { seed } = await failureOf({ failOnCrash: true }, body);
  assert.equal((await failureOf({ failOnCrash: ({ error }) => error instanceof SyntaxError }, body)).seed, seed);
  assert.equal((await failureOf({ config: "test.strict = on" }, body)).seed, seed);
  const config = "test.progress-interval = 1h";
  await explore({ ambient, config, runs: 20, failOnCrash: ({ error }) => error instanceof RangeError }, body);
  await explore({ ambient, config, runs: 20, failOnCrash: false }, body);
  assert.deepEqual(printed.lines, []);
  await explore({ ambient, config, runs: 20 }, body);
  assert.match(printed.lines.join(), new RegExp(`crashed in \\d+ of 20 schedules.*seed ${seed}, .*failOnCrash`));
});

Deno.test("a forgotten await fails the run", async () => {
  const expectation = await failureOf({}, (kit) => void kit.expectMsg("never"));
  assert.match(expectation.message, /forgotten await.*explore_test\.ts:\d+/);
  const floating = await failureOf({}, whenOvertaken(() => Promise.reject(new Error("floating"))));
  assert.match(floating.message, /seed \d+: A promise was rejected and nothing awaited it: floating/);
});

Deno.test("the body's own error wins over one from closing, whatever was thrown", async () => {
  for (const thrown of [new Error("mine"), undefined]) {
    const error = await failureOf({}, (kit) => {
      kit.expectMsg("never");
      throw thrown;
    });
    assert.equal(error.cause, thrown);
  }
});

Deno.test("a long exploration shows progress", async () => {
  using printed = capturePrinted();
  await explore({ ambient, runs: 2, config: "test.progress-interval = 0" }, () => {});
  assert.match(printed.lines.join("\n"), /^explore_test\.ts:\d+: 1 of 2 schedules passed\n.*2 of 2 schedules passed$/);
});

Deno.test("options that would run nothing, or something else, are refused", async () => {
  const bad = [{ runs: 0 }, { runs: NaN }, { runs: "5" }, { replay: -1 }, { replay: 1.5 }, { time: "real" }, {
    shrink: 0,
  }];
  for (const options of [...bad, { failOnCrash: "yes" }, { config: "test.seed = abc" }]) {
    const named = new RegExp(`^(?!Run).*${"config" in options ? "test.seed" : Object.keys(options)[0]}`, "s");
    await assert.rejects(explore({ ambient, ...options as object }, () => {}), { message: named });
  }
  await assert.rejects(explore((() => {}) as never, undefined as never), /write explore\(\{ runs \}/);
});

Deno.test("an unknown option is a warning with the nearest name, and an error under test.strict", async () => {
  using printed = capturePrinted();
  const options = { ambient, run: 5, config: "test { runs = 2, progress-interval = 1h }" };
  await explore(options, () => {});
  assert.equal(printed.lines.length, 1);
  assert.match(printed.lines[0], /Unknown option run of explore: did you mean runs\?.*test\.strict/);
  await assert.rejects(explore({ ...options, config: "test.strict = on" }, () => {}), /did you mean runs/);
});

Deno.test("an assertion that fails in a scheduled task or a subscriber fails the run", async () => {
  const options = { runs: 1, ambient: false, config: "loglevel = OFF" }, check = () => assert.fail("mine");
  const inTask = explore(options, (kit) => kit.system.scheduler.scheduleOnce(0, check));
  await assert.rejects(inTask, /scheduled task failed[^]*mine/);
  const inSubscriber = explore(options, ({ system: { eventStream } }) => {
    eventStream.subscribe(check, Date);
    eventStream.publish(new Date(0));
  });
  await assert.rejects(inSubscriber, /mine/);
});

Deno.test("the stacks of a failure and of its cause hold only the test's own frames", async () => {
  const error = await failureOf({}, async (kit) => await kit.expectMsg("never"));
  for (const { stack } of [error, error.cause as Error]) {
    const files = stack!.match(/^ +at .*file:.*/gm)!;
    assert.deepEqual(files.filter((frame) => !frame.includes("/tests/")), []);
  }
  assert.equal(error.name, "ExplorationError");
});
