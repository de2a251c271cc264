import assert from "node:assert/strict";
import { type ActorRef, AskTimeoutError, Behaviors, DeadLetter, Failure, gracefulStop } from "@troupe/troupe";
import { echo, openKit } from "../support.ts";

const silent = Behaviors.receive(() => {});

Deno.test("ask builds a message around a typed reply address", async () => {
  await using kit = await openKit();
  type Double = { n: number; replyTo: ActorRef<number> };
  const doubler = kit.system.actorOf(Behaviors.receive(({ n, replyTo }: Double) => replyTo.tell(2 * n)));
  const answer: number = await doubler.ask((replyTo: ActorRef<number>) => ({ n: 21, replyTo }));
  assert.equal(answer, 42);
});

Deno.test("an ask times out after its own or the configured timeout, without showing the message", async () => {
  await using kit = await openKit("actor.ask-timeout = 7s");
  const ref = kit.system.actorOf(silent, "silent");
  const start = kit.system.scheduler.now();
  await assert.rejects(ref.ask({ type: "login", password: "hunter2" }), (error: Error) => {
    assert.ok(error instanceof AskTimeoutError);
    assert.match(error.message, /\/user\/silent to a \{ type: "login" \}: no reply in 7s$/);
    return true;
  });
  await assert.rejects(ref.ask({}, { timeout: "1s" }), /to an Object: no reply in 1s/);
  assert.equal(kit.system.scheduler.now() - start, 8000);
});

Deno.test("a Failure rejects the ask with its cause", async () => {
  await using kit = await openKit();
  await assert.rejects(kit.system.actorOf(echo).ask(new Failure(new RangeError("refused"))), RangeError);
});

Deno.test("an ask fails at once when its request is a dead letter", async () => {
  await using kit = await openKit();
  const start = kit.system.scheduler.now();
  const ref = kit.system.actorOf(echo);
  await gracefulStop(ref);
  await assert.rejects(ref.ask("x"), /the actor has stopped/);
  await assert.rejects(kit.system.actorSelection("/user/nobody").ask("x"), /no actor is at that path/);
  assert.equal(kit.system.scheduler.now(), start);
});

Deno.test("a second reply is a dead letter", async () => {
  await using kit = await openKit();
  kit.system.eventStream.subscribe(kit.ref, DeadLetter);
  const twice = kit.system.actorOf(Behaviors.receive((_, sender) => [1, 2].forEach((n) => sender.tell(n))));
  assert.equal(await twice.ask("x"), 1);
  assert.equal((await kit.expectMsgClass(DeadLetter)).message, 2);
});

Deno.test("bad ask arguments reject and name the mistake", async () => {
  await using kit = await openKit();
  const ref = kit.system.actorOf(echo);
  await assert.rejects(ref.ask("x", { timeout: "soon" }), /"soon" as timeout/);
  // @ts-expect-error the timeout goes in an object
  await assert.rejects(ref.ask("x", "1s"), /write \{ timeout/);
  await assert.rejects(ref.ask(() => JSON.parse("{")), SyntaxError);
});

Deno.test("gracefulStop lets queued messages finish, and times out on an actor that stays", async () => {
  await using kit = await openKit();
  const ref = kit.system.actorOf(echo);
  kit.send(ref, "last");
  await gracefulStop(ref);
  await kit.expectMsg("last");
  await gracefulStop(ref);
  await assert.rejects(
    gracefulStop(kit.system.actorOf(silent, "stays"), { message: "please", timeout: "1s" }),
    { name: "AskTimeoutError", message: /Cannot stop .*\/user\/stays gracefully: it is still there after 1s/ },
  );
});
