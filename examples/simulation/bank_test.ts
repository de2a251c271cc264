import assert from "node:assert/strict";
import { ExplorationError, explore, TestKit } from "@troupe/troupe/testkit";
import { Account, RacyTeller, Teller } from "./bank.ts";

const options = { ambient: false, config: "test.strict = on" };

const paydayWith = (Clerk: typeof Teller) => async (kit: TestKit) => {
  const account = kit.actorOf(Account, "account");
  const alice = kit.actorOf(() => new Clerk(account), "alice");
  const bob = kit.actorOf(() => new Clerk(account), "bob");
  kit.system.scheduler.scheduleOnce("30 days", alice, 100, { sender: kit.ref });
  kit.system.scheduler.scheduleOnce("30 days", bob, 20, { sender: kit.ref });
  await kit.receiveN(2, { max: "31 days" });
  kit.send(account, { type: "balance" });
  await kit.expectMsg(120);
};

Deno.test("a month passes at once", async () => {
  await using kit = await TestKit.create({ ...options, time: "virtual" });
  await paydayWith(Teller)(kit);
});

Deno.test("explore finds the lost deposit", async () => {
  await assert.rejects(explore({ ...options, runs: 500 }, paydayWith(RacyTeller)), ExplorationError);
});

Deno.test("a deposit in one message survives every schedule, and slow actors", async () => {
  await explore({ ...options, runs: 500, faults: true }, paydayWith(Teller));
});
