import assert from "node:assert/strict";
import { Actor, Behaviors } from "../../../mod.ts";
import { TestActors } from "../../../testkit/mod.ts";
import { crashing, fails, kitTest } from "../support.ts";

kitTest("a time-out names the actor that crashed before it replied, with its error", async (kit) => {
  const shop = kit.actorOf(crashing, "shop");
  const cause = "Likely cause: /user/shop crashed before it replied, while handling";
  kit.send(shop, "buy");
  const error = await fails(kit.expectMsg("sold"), `${cause} "buy": RangeError: out of stock`, "Actor crashes:");
  assert(error.cause instanceof RangeError);
  const client = kit.probe();
  shop.tell({ replyTo: client.ref });
  await fails(client.expectMsg("sold"), `${cause} { replyTo:`);
}, { failOnCrash: false });

kitTest("a time-out names an actor that could not start", async (kit) => {
  class Broken extends Actor {
    override preStart() {
      throw new Error("no database");
    }
    receive() {}
  }
  kit.send(kit.actorOf(Broken, "broken"), "hello");
  await fails(kit.expectMsg("hi"), /Likely cause: \/user\/broken crashed before it replied.*no database/);
}, { failOnCrash: false });

kitTest("a crash that the probe has had a message since is listed but not blamed", async (kit) => {
  kit.send(kit.actorOf(crashing), "buy");
  await kit.expectNoMsg();
  kit.ref.tell("fine");
  await kit.expectMsg("fine");
  assert.doesNotMatch((await fails(kit.expectMsg("more"), "Actor crashes:", '"fine" (taken)')).message, /cause:/);
}, { failOnCrash: false });

kitTest("a time-out says that the reply went to dead letters for want of a sender", async (kit) => {
  kit.actorOf(TestActors.echo, "echo").tell("hello");
  await fails(
    kit.expectMsg("hello"),
    'the reply "hello" went to dead letters, because the message that it answers had no sender. Send it with probe.send',
    'Dead letters:\n  "hello" to /deadLetters from /user/echo',
  );
});

kitTest("a time-out names a stopped recipient and an unhandled message", async (kit) => {
  const gone = kit.actorOf(TestActors.echo, "gone");
  kit.stop(gone);
  await kit.expectTerminated(gone);
  kit.send(gone, "a");
  kit.send(kit.actorOf(Behaviors.receive(() => Behaviors.unhandled), "deaf"), "b");
  await fails(kit.expectMsg(1), '"a" never reached /user/gone', '/user/deaf did not handle "b"', "Unhandled messages:");
});

kitTest("a time-out names the actor that is still working on the message", async (kit) => {
  kit.send(kit.actorOf(Behaviors.receive(() => kit.system.scheduler.sleep("4s")), "slow"), "work");
  await fails(kit.expectMsg("done"), 'Likely cause: /user/slow is still handling "work"');
});

kitTest("a time-out shows a reply that another probe got", async (kit) => {
  kit.send(kit.actorOf(TestActors.echo), "a");
  await fails(kit.probe("client").expectMsg("a"), 'Received by probe "client": nothing', 'probe "testActor" has "a"');
});

kitTest("an error inside a message is shown without its stack", async (kit) => {
  kit.ref.tell({ error: [1].map(() => new RangeError("low"))[0], id: 7 });
  await fails(kit.expectNoMsg(), "received { error: RangeError: low, id: 7 }");
});

kitTest("a failure stays short after a flood of large and awkward messages", async (kit) => {
  const awkward = {
    [Symbol.for("nodejs.util.inspect.custom")]() {
      throw new Error("unprintable");
    },
  };
  kit.ignoreMsg(() => true);
  for (let n = 0; n < 5000; n++) kit.ref.tell("x".repeat(100_000)), kit.system.deadLetters.tell(n % 2 ? awkward : n);
  assert((await fails(kit.expectMsg(1), "(4990 earlier)")).message.length < 10_000);
});

kitTest("expectDeadLetter takes each dead letter once, past or future, by value or class", async (kit) => {
  const { deadLetters, scheduler } = kit.system;
  kit.send(deadLetters, { id: 1 });
  scheduler.scheduleOnce("1s", deadLetters, "late");
  assert.equal((await kit.expectDeadLetter({ id: 1 })).sender, kit.ref);
  assert.equal((await kit.expectDeadLetter(String)).message, "late");
  deadLetters.tell(7);
  await fails(kit.expectDeadLetter({ id: 1 }), "no such dead letter", "Dead letters:\n  7 to");
  assert.equal((await kit.expectDeadLetter()).message, 7);
});

kitTest("muted dead letters stay out of the log and of failures, and can still be expected", async (kit) => {
  kit.muteDeadLetters(String);
  kit.system.deadLetters.tell("hush");
  kit.system.deadLetters.tell(7);
  assert.doesNotMatch((await fails(kit.expectMsg(1), "7 to /deadLetters")).message, /hush/);
  kit.muteDeadLetters();
  kit.system.deadLetters.tell(8);
  assert.equal(kit.logs.length, 1);
  await kit.expectDeadLetter("hush");
});
