import assert from "node:assert/strict";
import { Behaviors, pipeTo } from "../../../mod.ts";
import { EventFilter, type TestKit } from "../../../testkit/mod.ts";
import { fails, kitTest, openKit, printedWhenLenient, tellAll } from "../support.ts";

class Money {
  #cents: number;
  #currency = "EUR";
  constructor(cents: number) {
    this.#cents = cents;
  }
  get currency() {
    return this.#currency;
  }
  cents() {
    return this.#cents;
  }
}

/** Each is given a kit that has the message 1 queued. */
const MISTAKES: Record<string, [(kit: TestKit) => unknown, RegExp]> = {
  "false from expectMsgPF": [(kit) => kit.expectMsgPF((m) => m === 2), /use expectMsgSatisfying/],
  "false from fishForSpecificMessage": [(kit) => kit.fishForSpecificMessage((m) => m === 2), /use fishForMessage/],
  "false from receiveWhile": [(kit) => kit.receiveWhile((m) => m === 2), /returned false/],
  "false from awaitAssert": [(kit) => kit.awaitAssert(() => false), /use awaitCond/],
  "false from assertForDuration": [(kit) => kit.assertForDuration(() => false), /should throw/],
  "a string from fishForMessage": [(kit) => kit.fishForMessage(() => "continue" as never), /use fishForMessages/],
  "{ fail } from fishForMessage": [(kit) => kit.fishForMessage(() => ({ fail: "no" }) as never), /use fishForMessages/],
  "private state that nothing shows": [async (kit) => {
    await kit.receiveOne();
    kit.ref.tell(new Set([new Money(1)]));
    await kit.expectMsg(new Set([new Money(9)]));
  }, /Money cannot be compared: nothing shows #cents|an entry/],
  "receiveOne on a stopped probe": [async (kit) => {
    const probe = kit.probe();
    probe.stop();
    await probe.receiveOne();
  }, /the probe has stopped/],
  "an overrun that a check of silence hides": [
    (kit) => kit.within("1s", () => kit.system.scheduler.sleep("2s").then(() => kit.probe().expectNoMsg())),
    /over its max even before/,
  ],
  "stop(undefined)": [(kit) => kit.stop(undefined), /stops the probe itself/],
  "forward(to, undefined)": [async (kit) => (await kit.receiveOne(), kit.forward(kit.ref, undefined)), /last message/],
  "expectDeadLetter(undefined)": [
    (kit) => (kit.system.deadLetters.tell(1), kit.expectDeadLetter(undefined)),
    /any dead/,
  ],
  "an undefined criterion": [(kit) => new EventFilter(kit.system, { source: undefined }), /any source matches/],
  "piped work that is still out": [(kit) => pipeTo(new Promise(() => {}), kit.ref), /still/],
};

for (const [name, [make, reason]] of Object.entries(MISTAKES)) {
  Deno.test(`${name} fails under test.strict, and otherwise prints one warning`, async () => {
    const body = (kit: TestKit) => (kit.ref.tell(1), make(kit));
    await assert.rejects(async () => {
      await using kit = await openKit();
      await body(kit);
    }, reason);
    const [warning, ...more] = [...await printedWhenLenient(body), ...await printedWhenLenient(body)];
    assert.match(warning, reason);
    assert.match(warning, /test\.strict = on/);
    assert.deepEqual(more, []);
  });
}

kitTest("under test.strict, awaitAssert retries after false, and the message false can be picked", async (kit) => {
  let attempts = 0;
  assert.equal(await kit.awaitAssert(() => ++attempts === 3), true);
  kit.ref.tell(false);
  assert.equal(await kit.expectMsgPF((message) => message), false);
});

kitTest("under test.strict, a piped ask or sleep that is still out is no mistake", (kit) => {
  pipeTo(kit.actorOf(Behaviors.receive(() => {})).ask("anyone?"), kit.ref);
  pipeTo(kit.system.scheduler.sleep("1 hour").then(() => "late"), kit.ref);
});

Deno.test("an unknown option of a kit is refused under test.strict", async () => {
  await assert.rejects(openKit({ failOnCrashes: true } as never), /did you mean failOnCrash\?/);
});

kitTest("expectMsgSatisfying takes a predicate or a type guard", async (kit) => {
  const probe = kit.probe<number | string>();
  tellAll(probe, 2, "two", 3, 4);
  assert.equal(await probe.expectMsgSatisfying((m) => m === 2), 2);
  assert.equal((await probe.expectMsgSatisfying((m) => typeof m === "string")).toUpperCase(), "TWO");
  await fails(probe.expectMsgSatisfying((m) => m === 2), "received 3, which does not satisfy");
  await fails(probe.expectMsgSatisfying((m) => Promise.resolve(m === 2)), "received 4");
});
