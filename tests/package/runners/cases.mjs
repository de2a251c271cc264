// The same tests for every runner. The name of each says whether it must pass or fail, and then with which words.
import assert from "node:assert/strict";
import { Behaviors, OneForOneStrategy, retry } from "@troupe/troupe";
import { exploreNodes } from "@troupe/troupe/multinode";
import { EventFilter, explore, TestActors, TestKit, useTestKit } from "@troupe/troupe/testkit";
import * as chai from "chai";

const crashing = Behaviors.receive(() => JSON.parse("{"));

/** Has an actor reply, and then call `check`. */
async function inActor(kit, check) {
  kit.send(kit.actorOf(Behaviors.receive(async (_, sender) => void (sender.tell("ok"), await check()))), "check");
  await kit.expectMsg("ok");
}

/** `expect` is the runner's own, if it has one. */
export function defineCases({ describe, test, beforeEach, afterEach, expect }) {
  const wrong = {
    "node:assert": ["1 !== 2", () => assert.equal(1, 2)],
    "chai": ["expected 1 to equal 2", () => chai.expect(1).to.equal(2)],
  };
  if (expect !== undefined) {
    expect.extend({ toBeEven: (value) => ({ pass: value % 2 === 0, message: () => `${value} is odd` }) });
    wrong["expect"] = ["Object.is", () => expect(1).toBe(2)];
    wrong["an async expect"] = ["resolved", () => expect(Promise.resolve(1)).rejects.toBe(1)];
    wrong["a custom matcher"] = ["1 is odd", () => expect(1).toBeEven()];
    wrong["a matcher given the wrong type"] = ["must be", () => expect(undefined).toBeGreaterThan(1)];
  }

  for (const time of ["real", "virtual"]) {
    describe(`in ${time} time`, () => {
      const kit = useTestKit({ beforeEach, afterEach }, { time, ambient: false });
      const passes = (name, body) => test(`${name} in ${time} time must pass`, () => body(kit()));
      const fails = (name, words, body) => test(`${name} in ${time} time must fail with ${words}`, () => body(kit()));

      passes("an exchange", (kit) => inActor(kit, () => assert.equal(1, 1)));
      passes("cloned values", async (kit) => {
        const make = () => ({
          n: 1,
          list: [new Date(1), new Map([[1, new Set([2])]]), Uint8Array.of(3), /a/, new RangeError("e")],
        });
        for (const message of [make(), make(), new Map()]) kit.ref.tell(structuredClone(message));
        await kit.expectMsg(make());
        await kit.expectMsgMatching({ n: 1 });
        await kit.expectMsgClass(Map);
      });
      passes(
        "an intercepted assertion",
        (kit) => new EventFilter(kit.system, { error: Error }).intercept(() => inActor(kit, () => assert.fail())),
      );
      passes("an ordinary crash", (kit) => inActor(kit, () => JSON.parse("{")));
      passes("an expected failure of a Promise.all", async (kit) => {
        const expectReceipt = async () => await kit.probe().expectMsg("receipt");
        await assert.rejects(Promise.all([expectReceipt(), kit.expectMsg("refund", { max: 1 })]));
      });

      fails("a wrong clone", "message.n", (kit) => (kit.ref.tell(structuredClone({ n: 1 })), kit.expectMsg({ n: 2 })));
      for (const [library, [words, check]] of Object.entries(wrong)) {
        fails(`${library} in a handler`, words, (kit) => inActor(kit, check));
        fails(`${library} in a task`, words, async (kit) => {
          await new Promise((resolve) => kit.system.scheduler.scheduleOnce(0, () => (resolve(), check())));
          await kit.expectNoMsg(1);
        });
      }
      fails("an escalated crash", "terminated the system", async (kit) => {
        kit.actorOf(crashing, { supervision: new OneForOneStrategy({ decider: () => "escalate" }) }).tell(1);
        await kit.expectNoMsg();
      });
      fails("a forgotten await", "A forgotten await", (kit) => void kit.expectMsg("receipt"));
      fails("a forgotten helper beside an expected failure", "A forgotten await", async (kit) => {
        (async () => await kit.probe().expectMsg("receipt"))();
        await assert.rejects(kit.expectMsg("refund", { max: 1 }));
      });
      fails(
        "an ask of a crashing actor",
        "crashed before it replied",
        (kit) => kit.actorOf(crashing).ask(1, { timeout: 100 }),
      );
      fails("a broken invariant", "does not hold", (kit) => kit.always("one is two", () => false));
    });
  }

  const options = { runs: 5, ambient: false };
  test("an exploration must pass", () =>
    explore(options, async (kit) => assert.equal(await kit.actorOf(TestActors.echo).ask(1), 1)));
  test("an exploration of nodes must pass", () =>
    exploreNodes(
      { ...options, roles: ["a", "b"], boot: (spec) => spec.actorOf(TestActors.echo, "echo") },
      async (spec) => {
        const message = { list: [new Date(1), new Map([[1, 2]]), Uint8Array.of(3)] };
        spec.send(spec.system.actorSelection((await spec.node("b")).child("user", "echo")), message);
        await spec.expectMsg(message);
      },
    ));
  for (const [library, [words, check]] of Object.entries(wrong)) {
    test(`${library} in an exploration must fail with ${words}`, () => explore(options, (kit) => inActor(kit, check)));
  }
  const putThenGet = (waitsForDisk) =>
    exploreNodes({
      ambient: false,
      runs: 100,
      shrink: false,
      roles: ["client", "db"],
      faults: { kinds: ["crash"], crashable: ["db"] },
      boot: (spec) =>
        spec.runOn("db", async () => {
          let value = await spec.storage.get("value") ?? 0;
          const register = Behaviors.receive(async (message, sender) => {
            const written = message === "put" && spec.storage.set("value", value = 1);
            if (waitsForDisk) await written;
            sender.tell(value);
          });
          spec.actorOf(register, "register");
        }),
    }, (spec) =>
      spec.runOn("client", async () => {
        const register = spec.system.actorSelection((await spec.node("db")).child("user", "register"));
        const ask = (message) => retry(spec.system, () => register.ask(message), { attempts: 20 });
        await ask("put");
        assert.equal(await ask("get"), 1, "a write is lost");
      }));
  test("a write that waits for the disk must pass", () => putThenGet(true));
  test("a write that is acknowledged early must fail with a write is lost", () => putThenGet(false));
  test("a crash under test.strict must fail with did not expect", async () => {
    const kit = await TestKit.create({ ambient: false, config: "test.strict = on" });
    await inActor(kit, () => JSON.parse("{"));
    await kit.close();
  });
}

/** Under node:test this fails its file rather than its test, so it has a file of its own. */
export async function leaveKitOpen() {
  const kit = await TestKit.create({ ambient: false });
  kit.ref.tell("sold out");
  kit.expectMsg("booked");
  await kit.system.terminate();
}
