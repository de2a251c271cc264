import assert from "node:assert/strict";
import { AskTimeoutError, Behaviors, type ReplyTo } from "../../../mod.ts";
import { TestActors } from "../../../testkit/mod.ts";
import { crashing, kitTest } from "../support.ts";

const HERE = /ask_diagnosis_test\.ts:\d+:\d+/;

async function failureOf(ask: Promise<unknown>, ...parts: RegExp[]) {
  const error = await ask.then(() => assert.fail("it was answered"), (error) => error);
  for (const part of [/^Cannot get a reply/, HERE, ...parts]) assert.match(error.message, part);
  assert.match(error.stack.split("\n").find((line: string) => /^ +at /.test(line)), HERE);
  return error;
}

kitTest("an ask that times out names the crash and the test's line, and keeps its class", async (kit) => {
  const error = await failureOf(
    kit.actorOf(crashing, "shop").ask("buy"),
    /no reply in 5s/,
    /Likely cause: \/user\/shop crashed before it replied, while handling "buy": RangeError: out of stock/,
  );
  assert(error instanceof AskTimeoutError && error.cause instanceof RangeError);
  assert.equal(error.name, "AskTimeoutError");
}, { failOnCrash: false });

kitTest("an ask of an actor that failed to start names that failure", async (kit) => {
  const shop = kit.actorOf(Behaviors.setup(() => JSON.parse("{")), "shop");
  await kit.expectTerminated(shop);
  await failureOf(shop.ask("buy"), /Likely cause: \/user\/shop crashed.*JSON/);
}, { failOnCrash: false });

kitTest("an ask names a reply that was lost, an unhandled message and a busy actor", async (kit) => {
  const echo = kit.actorOf(TestActors.echo);
  await failureOf(
    kit.actorOf(Behaviors.receive((m) => echo.tell(m))).ask("buy"),
    /must pass its sender/,
    /Dead letters:/,
  );
  await failureOf(kit.actorOf(Behaviors.receive(() => Behaviors.unhandled)).ask("buy"), /did not handle "buy"/);
  const slow = kit.actorOf(Behaviors.receive(() => kit.system.scheduler.sleep("6s")));
  await failureOf(slow.ask("buy"), /is still handling "buy"/);
});

kitTest("an unrelated crash is mentioned, but is not the cause of the ask's error", async (kit) => {
  const ask = kit.actorOf(TestActors.blackhole).ask("buy");
  kit.actorOf(crashing).tell("other");
  assert.equal((await failureOf(ask, /Possible cause/)).cause, undefined);
}, { failOnCrash: false });

kitTest("a call that gets no reply is diagnosed too", async (kit) => {
  const shop = kit.actorOf(Behaviors.receive<{ replyTo: ReplyTo<number> }>(() => Behaviors.unhandled));
  await failureOf(shop.call({}), /did not handle/);
});
