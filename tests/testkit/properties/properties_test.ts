import assert from "node:assert/strict";
import { Behaviors } from "../../../mod.ts";
import { ExplorationError, explore, type TestKit } from "../../../testkit/mod.ts";
import { closeFails, elapsed, fails, kitTest, openKit } from "../support.ts";
import { register } from "./register.ts";

const EXPLORING = { runs: 50, ambient: false, config: "test.strict = on" };
const HERE = /properties_test\.ts:\d+:\d+/;

/** Starts an account, and sends it each amount. It is overdrawn only inside a handler, unless an amount overdraws it. */
async function book(kit: TestKit, ...amounts: number[]) {
  let balance = 0;
  kit.always("never overdrawn", () => balance >= 0);
  const account = kit.actorOf(Behaviors.receive((amount: number) => {
    balance -= 100;
    kit.ref.tell("booked");
    balance += 100 + amount;
  }));
  for (const amount of amounts) account.tell(amount);
  await kit.receiveN(amounts.length);
}

for (const time of ["virtual", "real"] as const) {
  Deno.test(`always sees each state between messages in ${time} time, and none inside a handler`, async () => {
    const error = await closeFails({ time }, (kit) => book(kit, -1, 5), 'always("never overdrawn") does not hold');
    assert.match(error.stack!, HERE);
    await using kit = await openKit({ time });
    await book(kit, 5, -1);
  });
}

Deno.test("always fails for a throw, for an async check, and for a change just before the close", async () => {
  await closeFails({}, (kit) => kit.always("sum", () => assert.equal(1, 2, "it is 1")), "does not hold: it is 1");
  await closeFails({}, (kit) => kit.always("sum", (() => null) as never), "returned null");
  await closeFails({}, (kit) => kit.always("sum", (() => Promise.resolve(false)) as never), "is async");
  await closeFails({ time: "real" }, (kit) => {
    let sum = 0;
    kit.always("sum", () => sum === 0);
    sum++;
  }, "returned false");
});

kitTest("always passes a check that returns nothing, and ends when the system stops", async (kit) => {
  let isUp = true;
  kit.always("up", () => assert(isUp));
  kit.system.scheduler.scheduleOnce(0, () => {});
  await kit.expectNoMsg();
  const closed = kit.close();
  isUp = false;
  await closed;
  assert.throws(() => kit.always("late", () => true), /the system has stopped/);
});

Deno.test("always ends an explored run at once", async () => {
  const run = explore(EXPLORING, async (kit) => (await book(kit, -1, 5), await kit.expectMsg("never")));
  await assert.rejects(
    run,
    (error) => error instanceof ExplorationError && /^[^\n]*never overdrawn/.test(error.message),
  );
});

Deno.test("sometimes needs one run in which it is true", async () => {
  let runs = 0;
  await explore(EXPLORING, (kit) => kit.sometimes("the seventh run", ++runs === 7));
  const never = (kit: TestKit) => (kit.sometimes("any run", true), kit.sometimes("a retry", false));
  await fails(explore(EXPLORING, never), /^sometimes\("a retry"\) was never true in 50 runs/);
  await explore({ ...EXPLORING, replay: 1 }, never);
  await closeFails({}, never, "never true in this run");
});

Deno.test("sometimes calls a function after every step", async () => {
  const count = (wanted: number) => async (kit: TestKit) => {
    let count = 0;
    kit.sometimes("reached", () => count === wanted);
    const counter = kit.actorOf(Behaviors.receive(() => void count++));
    for (const message of [1, 2, 3]) counter.tell(message);
    await kit.expectNoMsg();
  };
  await explore(EXPLORING, count(2));
  await fails(explore(EXPLORING, count(4)), "never true");
});

kitTest("eventually waits for true, through throws", async (kit) => {
  const start = kit.now(), isLate = () => kit.now() - start >= 30_000;
  const waited = await elapsed(kit, () => kit.eventually("late", () => isLate() || assert.fail(), { max: "1 minute" }));
  assert(waited >= 30_000 && waited < 31_000, `${waited}`);
  await fails(kit.eventually("paid", () => false), 'eventually("paid")', "still gave false");
  await fails(kit.eventually("paid", (() => {}) as never), "must return true");
  await fails(kit.eventually("paid", () => assert.fail("2 are unpaid")), "2 are unpaid");
});

Deno.test("eventually ends the faults first", async () => {
  await explore({ ...EXPLORING, runs: 200, faults: { kinds: ["fail"], max: 100 } }, async (kit) => {
    const service = kit.fake({ ping: () => "pong" }, { mayFail: true });
    const failures = async () =>
      (await Promise.allSettled([1, 2, 3].map(service.ping))).filter(({ status }) => status === "rejected");
    kit.sometimes("a call fails", (await failures()).length > 0);
    await kit.eventually("at once", () => true);
    assert.deepEqual(await failures(), []);
  });
});

kitTest("a property needs a name and a check", (kit) => {
  const loose = kit as unknown as Record<string, (...args: unknown[]) => unknown>;
  for (const method of ["always", "sometimes", "eventually"]) {
    assert.throws(() => loose[method](() => true), /as the name/);
  }
  for (const method of ["always", "eventually"]) assert.throws(() => loose[method]("name", true), /pass a function/);
  assert.throws(() => loose.sometimes("name", Promise.resolve(false)), /await it/);
  assert.throws(() => loose.history(register, { nam: "a" }), /did you mean name/);
  assert.throws(() => kit.history(register).record({ op: "read" }, Promise.resolve(1) as never), /pass a function/);
});

Deno.test("a history is judged at the close, by the order in which its calls were made", async () => {
  await closeFails(
    {},
    async (kit) => {
      const history = kit.history(register);
      await history.record({ op: "write", value: 1 }, () => true);
      assert.equal(await history.record({ op: "read" }, () => null), null);
    },
    /^The history at .*properties_test\.ts.* is not linearizable/,
    "returned null, but the model returns 1",
  );
});

kitTest("a call that rejects or never returns has an unknown outcome", async (kit) => {
  const history = kit.history(register), read = (value: unknown) => history.record({ op: "read" }, () => value);
  await assert.rejects(history.record({ op: "write", value: 1 }, () => Promise.reject(new RangeError())), RangeError);
  history.record({ op: "write", value: 2 }, () => new Promise(() => {}));
  for (const value of [null, 2, 1]) await read(value);
});

Deno.test("histories are apart unless they share a name", async () => {
  const writeThenRead = (name?: string) => async (kit: TestKit) => {
    await kit.history(register, { name }).record({ op: "write", value: 1 }, () => true);
    await kit.history(register, { name }).record({ op: "read" }, () => null);
  };
  await explore({ ...EXPLORING, runs: 2 }, writeThenRead());
  await assert.rejects(explore(EXPLORING, writeThenRead("x")), /The history "x" is not linearizable/);
});

kitTest("a history keeps an output as it was when it came back", async (kit) => {
  const items: number[] = [];
  const history = kit.history({
    initial: [] as number[],
    step: (state, item: number) => ({ state: [...state, item], output: [...state, item] }),
  });
  for (const item of [1, 2]) await history.record(item, () => (items.push(item), items));
});

kitTest("a history keeps an input as it was, and a ref as itself", async (kit) => {
  const history = kit.history({ initial: 0, step: (state, { n }: { n: number }) => ({ state, output: [n, kit.ref] }) });
  const input = { n: 1 };
  await history.record(input, () => [input.n++, kit.ref]);
});

Deno.test("a history that cannot be decided fails", () =>
  closeFails({}, async (kit) => {
    const history = kit.history(register, { budget: 1 });
    for (const value of [1, 2, 3]) await history.record({ op: "write", value }, () => true);
  }, "Could not decide").then(() => {}));
