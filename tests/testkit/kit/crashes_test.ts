import assert from "node:assert/strict";
import {
  Actor,
  ActorCrashed,
  ActorSystem,
  Behaviors,
  Failure,
  OneForOneStrategy,
  pipeTo,
  type ReplyTo,
  retry,
} from "../../../mod.ts";
import { isAssertionError } from "../../../testkit/diagnostics/assertion_errors.ts";
import { EventFilter, explore, TestKit } from "../../../testkit/mod.ts";
import { closeFails, crashing, fails, kitTest, openKit, printedWhenLenient } from "../support.ts";

const LENIENT = { config: "test.strict = off" };
const wrong = (): never => assert.fail("the total is wrong");
const wrongLater = async () => (await null, wrong());
const escalating = { supervision: new OneForOneStrategy({ decider: () => "escalate" }) };
const settle = (kit: TestKit) => kit.expectNoMsg("5ms");

function withHook(name: string) {
  return () =>
    Object.assign(
      new class extends Actor {
        receive() {
          throw new RangeError("out of stock");
        }
      }(),
      { [name]: wrong },
    );
}

const PLACES: Record<string, (kit: TestKit) => unknown> = {
  "a handler": (kit) => kit.actorOf(Behaviors.receive(wrong)).tell(1),
  "an async handler": (kit) => kit.actorOf(Behaviors.receive(wrongLater)).tell(1),
  "a handler that resumes": (kit) =>
    kit.actorOf(Behaviors.receive(wrong), { supervision: new OneForOneStrategy({ decider: () => "resume" }) }).tell(1),
  "a constructor": (kit) => kit.actorOf(Behaviors.setup(wrong)),
  "preStart": (kit) => kit.actorOf(withHook("preStart")),
  "preRestart": (kit) => kit.actorOf(withHook("preRestart")).tell(1),
  "postRestart": (kit) => kit.actorOf(withHook("postRestart")).tell(1),
  "postStop, during the close": (kit) => kit.actorOf(withHook("postStop")),
  "a decider": async (kit) => {
    kit.actorOf(crashing, { supervision: new OneForOneStrategy({ decider: wrong }) }).tell(1);
    await kit.system.whenTerminated;
  },
  "a scheduled task": (kit) => kit.system.scheduler.scheduleOnce(0, wrong),
  "an async task": (kit) => kit.system.scheduler.scheduleOnce(0, wrongLater),
  "a subscriber": (kit) => (kit.system.eventStream.subscribe(wrong, String), kit.system.eventStream.publish("a")),
  "an attempt that is retried": (kit) => {
    let attempts = 0;
    return retry(kit.system, () => attempts++ === 0 && wrong(), { attempts: 2, backoff: { min: 1, max: 1 } });
  },
  "piped work": (kit) => pipeTo(wrongLater(), kit.actorOf(Behaviors.ignore)),
  "an error's cause": (kit) =>
    kit.actorOf(
      Behaviors.receive(() => wrongLater().catch((cause) => Promise.reject(new Error(cause.message, { cause })))),
    )
      .tell(1),
};

for (const [place, provoke] of Object.entries(PLACES)) {
  Deno.test(`a failed assertion in ${place} fails the kit, whatever the time and the log level`, async () => {
    for (const time of ["real", "virtual"] as const) {
      await closeFails({ time, config: "test.strict = off, loglevel = OFF" }, async (kit) => {
        await provoke(kit);
        if (place !== "a decider") await settle(kit);
      }, "the total is wrong");
    }
  });
}

Deno.test("a kit that takes over a system fails for an assertion, and takes failOnCrash", async () => {
  for (const [behavior, failOnCrash] of [[Behaviors.receive(wrong), undefined], [crashing, true]] as const) {
    const kit = new TestKit(await ActorSystem.create("app", { ambient: false }), { failOnCrash });
    kit.actorOf(behavior, "shop").tell(1);
    await settle(kit);
    assert.match((await fails(kit.close(), "/user/shop crashed")).stack!, /crashes_test\.ts/);
  }
});

kitTest("what an EventFilter intercepts is expected, even with failOnCrash", async (kit) => {
  const filter = new EventFilter(kit.system, { level: "ERROR" });
  await filter.intercept(() => kit.actorOf(Behaviors.receive(wrong)).tell(1));
  await filter.intercept(() => kit.actorOf(crashing).tell(1));
  await filter.intercept(() => kit.actorOf(Behaviors.setup(wrong)));
  await filter.intercept(() => kit.system.scheduler.scheduleOnce(0, wrong));
  await filter.intercept(() => kit.actorOf(crashing, escalating).tell(1));
}, { failOnCrash: true });

Deno.test("a filter excuses only the crash that it intercepts, although the error is the same object", async () => {
  const error = new RangeError("shared"),
    thrower = Behaviors.receive(() => {
      throw error;
    });
  for (const names of [["meant", "other"], ["other", "meant"]]) {
    await closeFails({}, (kit) =>
      new EventFilter(kit.system, { source: "/user/meant" })
        .intercept(() => names.forEach((name) => kit.actorOf(thrower, name).tell(1))), "/user/other crashed");
  }
});

Deno.test("failOnCrash picks the crashes that fail a kit", async () => {
  const crash = async (kit: TestKit) => (kit.actorOf(crashing, "shop").tell(1), await settle(kit));
  const error = await closeFails({ ...LENIENT, failOnCrash: true }, crash, "/user/shop crashed: out of stock");
  assert(error.cause instanceof RangeError);
  await closeFails({ ...LENIENT, failOnCrash: ({ error }) => error instanceof RangeError }, crash, "out of stock");
  await closeFails({ failOnCrash: () => JSON.parse("{") }, crash, "failOnCrash failed");
  for (const failOnCrash of [false, () => false]) {
    await using kit = await openKit({ failOnCrash });
    await crash(kit);
  }
  await assert.rejects(openKit({ failOnCrash: "yes" as never }), /Cannot use this string as failOnCrash/);
});

Deno.test("a crash that ends the system fails the kit, unless the test looked for that", async () => {
  const end = async (kit: TestKit) => (kit.actorOf(crashing, escalating).tell(1), await kit.expectNoMsg());
  await closeFails(LENIENT, end, "out of stock", "terminated the system");
  await closeFails(LENIENT, (kit) => (assert(!kit.system.isTerminated), end(kit)), "terminated the system");
  const looks = [(kit: TestKit) => kit.system.whenTerminated, (kit: TestKit) => assert(kit.system.isTerminated)];
  for (const look of looks) {
    await using kit = await openKit();
    await end(kit);
    await look(kit);
  }
});

Deno.test("under test.strict an unexpected crash fails, and otherwise it prints one warning", async () => {
  const provokers = [
    (kit: TestKit) => kit.actorOf(crashing).tell(1),
    (kit: TestKit) => kit.system.scheduler.scheduleOnce(0, () => Promise.reject(new Error("out of stock"))),
  ];
  for (const provoke of provokers) {
    const twice = async (kit: TestKit) => (provoke(kit), provoke(kit), await settle(kit));
    await closeFails({}, twice, "out of stock", "test.strict is on");
    const [warning, ...more] = await printedWhenLenient(twice);
    assert.match(warning, /out of stock.*test\.strict = on/);
    assert.deepEqual(more, []);
  }
});

kitTest("a crash whose event a probe takes is expected", async (kit) => {
  kit.system.eventStream.subscribe(kit.ref, ActorCrashed);
  kit.actorOf(crashing).tell(1);
  await kit.expectMsgClass(ActorCrashed);
});

Deno.test("an exploration has the same rules, and one warning for all its runs", async () => {
  const options = { runs: 5, ambient: false }, crash = (kit: TestKit) => kit.actorOf(crashing).tell(1);
  await assert.rejects(explore({ ...options, config: "test.strict = on" }, crash), /out of stock/);
  await explore({ ...options, failOnCrash: true }, (kit) => new EventFilter(kit.system).intercept(() => crash(kit)));
  await explore({ ...options, config: "test.strict = on" }, async (kit) => {
    kit.system.eventStream.subscribe(kit.ref, ActorCrashed);
    crash(kit);
    await kit.system.scheduler.sleep(1);
    await kit.expectMsgClass(ActorCrashed);
  });
  const stuck = explore({ ...options, config: "test.strict = on" }, (kit) => (crash(kit), kit.expectMsg("sold")));
  await assert.rejects(stuck, /^ExplorationError: [^\n]*crashed: out of stock/);
  const printed = await printedWhenLenient(() => explore(options, crash));
  assert.equal(printed.length, 1);
  assert.match(printed[0], /5 of 5 schedules.*test\.strict/);
});

kitTest("an error that the program is told of is no crash", async (kit) => {
  let attempts = 0;
  await retry(kit.system, () => attempts++ === 0 && JSON.parse("{"), { attempts: 2 });
  pipeTo(wrongLater(), kit.ref);
  await kit.expectMsgClass(Failure);
  const checker = kit.actorOf(Behaviors.receive<{ replyTo: ReplyTo<number> }>(wrong));
  await new EventFilter(kit.system).intercept(() => pipeTo(checker.call({}), kit.actorOf(Behaviors.ignore)));
  await settle(kit);
});

kitTest("failOnCrash: false lets a task throw", async (kit) => {
  kit.system.scheduler.scheduleOnce(0, () => JSON.parse("{"));
  await settle(kit);
}, { failOnCrash: false });

Deno.test("an escalation that a top-level actor survives does not count as the end of the system", async () => {
  const parent = Behaviors.setup((context) => (context.actorOf(crashing, escalating), Behaviors.receive(() => {})));
  const [warning] = await printedWhenLenient(async (kit) => {
    const ref = kit.actorOf(parent);
    await settle(kit);
    kit.system.actorSelection(ref.path.child("*")).tell(1);
    await settle(kit);
  });
  assert.match(warning, /did not expect this/);
});

Deno.test("looking for the end of the system excuses no earlier crash", async () => {
  await closeFails({}, async (kit) => {
    kit.actorOf(crashing, "early").tell(1);
    kit.actorOf(crashing, escalating).tell(1);
    await kit.system.whenTerminated;
  }, "/user/early crashed");
});

Deno.test("a filter that intercepts another line does not excuse a crash", async () => {
  await closeFails({}, (kit) => {
    kit.system.eventStream.subscribe(() => kit.system.log.info("noted"), ActorCrashed);
    return new EventFilter(kit.system, { message: "noted" }).intercept(() => kit.actorOf(crashing).tell(1));
  }, "out of stock");
});

Deno.test("a crash from an injected fault is expected, unless failOnCrash says otherwise", async () => {
  const options = { runs: 100, ambient: false, faults: true, shrink: false, config: "test.strict = on" };
  const body = async (kit: TestKit) => {
    const { save } = kit.fake({ save() {} }, { mayFail: true });
    kit.actorOf(Behaviors.receive(() => save())).tell(1);
    await kit.system.scheduler.sleep("10s");
  };
  await explore(options, body);
  await assert.rejects(explore({ ...options, failOnCrash: true }, body), /crashed/);
});

Deno.test("an ordinary error is not taken for an assertion", () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const circular = new Error("expect(x) failed");
  circular.cause = circular;
  for (const error of [circular, proxy, undefined, "AssertionError", new Error("\n    at /expect/_matchers.ts:1:1")]) {
    assert.equal(isAssertionError(error), false);
  }
});
