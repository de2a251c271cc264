import assert from "node:assert/strict";
import {
  Actor,
  ActorCrashed,
  Behaviors,
  Failure,
  gracefulStop,
  ReceiveTimeout,
  StashOverflowError,
  UnhandledMessage,
} from "@troupe/troupe";
import { deadLettersOf, echo, inside, openCrashingKit, openKit, Puppet, reportingTo } from "./support.ts";

const boom = new Error("boom");

Deno.test("pipeToSelf sends the mapped value or error, and the actor goes on meanwhile", async () => {
  await using kit = await openKit();
  const ref = kit.actorOf(reportingTo(kit.ref));
  await inside(ref, ({ context }) => {
    const later = kit.system.scheduler.sleep("1s");
    context.pipeToSelf(later.then(() => 2), (value) => ({ value }), () => "unexpected");
    context.pipeToSelf(later.then(() => Promise.reject(boom)), () => "unexpected", (error) => ({ error }));
  });
  ref.tell("meanwhile");
  assert.deepEqual(await kit.receiveN(3), ["meanwhile", { value: 2 }, { error: boom }]);
});

Deno.test("pipeToSelf maps in the actor's turn, and gets into a full mailbox", async () => {
  await using kit = await openKit();
  const ref = kit.actorOf(reportingTo(kit.ref), { mailboxCapacity: 1 });
  let state = "inside a handler";
  await inside(ref, async ({ context, self }) => {
    self.tell("fills it");
    context.pipeToSelf(Promise.resolve(), () => state);
    await kit.system.scheduler.sleep("1s");
    state = "between messages";
  });
  assert.deepEqual(await kit.receiveN(2), ["fills it", "between messages"]);
});

Deno.test("pipeToSelf fails the actor for an unmapped rejection, and for a mapper that throws or gives nothing", async () => {
  await using kit = await openCrashingKit();
  kit.system.eventStream.subscribe(kit.ref, ActorCrashed);
  const ref = kit.actorOf(Puppet);
  const pipes: [Promise<unknown>, () => unknown, RegExp][] = [
    [Promise.resolve().then(() => kit.system.scheduler.sleep(1)).then(() => Promise.reject(boom)), () => 1, /boom/],
    [Promise.resolve(), () => JSON.parse("{"), /JSON/],
    [Promise.resolve(), () => undefined, /Cannot send undefined/],
  ];
  for (const [promise, onValue, expected] of pipes) {
    await inside(ref, ({ context }) => context.pipeToSelf(promise, onValue));
    assert.match(String((await kit.expectMsgClass(ActorCrashed)).error), expected);
  }
  await assert.rejects(inside(ref, ({ context }) => context.pipeToSelf(pipes[1][0], undefined!)), /without a function/);
  await assert.rejects(inside(ref, ({ context }) => context.pipeToSelf(fetch as never, String)), /pass the promise/);
});

Deno.test("a piped result for an actor that has stopped is a dead letter", async () => {
  await using kit = await openKit();
  const lost = deadLettersOf(kit.system);
  await inside(kit.actorOf(Puppet), async ({ context }) => {
    const later = kit.system.scheduler.sleep("2s");
    context.pipeToSelf(Promise.resolve(), () => "queued");
    context.pipeToSelf(later, () => "late");
    context.pipeToSelf(later.then(() => Promise.reject(boom)), () => "never");
    await kit.system.scheduler.sleep("1s");
    context.stop();
  });
  await kit.clock.advance("2s");
  assert.deepEqual(lost, ["queued", "late", new Failure(boom)]);
});

Deno.test("an ignored message is handled, but does not put off the receive timeout", async () => {
  await using kit = await openKit();
  const start = kit.now(), ref = kit.actorOf(reportingTo(kit.ref));
  await inside(ref, ({ context }) => context.setReceiveTimeout("1s", { ignore: (message) => message !== "work" }));
  for (const message of ["work", "tick", "tick"]) {
    await kit.clock.advance(400);
    ref.tell(message);
    await kit.expectMsg(message);
  }
  for (const at of [1400, 2400]) {
    await kit.expectMsg(new ReceiveTimeout(1000));
    assert.equal(kit.now() - start, at);
  }
});

Deno.test("no notice takes room in a bounded mailbox, withdrawn or not", async () => {
  await using kit = await openKit();
  const lost = deadLettersOf(kit.system), target = kit.actorOf(echo);
  const ref = kit.actorOf(reportingTo(kit.ref), { mailboxCapacity: 1 });
  const busy = inside(ref, async ({ context }) => {
    context.setReceiveTimeout(100);
    context.timers.startSingleTimer("cancelled", "never", 100);
    context.timers.startSingleTimer("kept", "timer", 100);
    await gracefulStop(context.watch(target));
    await kit.system.scheduler.sleep(500);
    context.timers.cancel("cancelled");
    context.unwatch(target);
    context.setReceiveTimeout(undefined);
    await kit.system.scheduler.sleep(500);
  });
  await kit.clock.advance(700);
  ["fits", "too many"].forEach((message) => ref.tell(message));
  await busy;
  assert.deepEqual(await kit.receiveN(2), ["timer", "fits"]);
  ["fits again", "too many again"].forEach((message) => ref.tell(message));
  assert.deepEqual(lost, ["too many", "too many again"]);
  await kit.expectMsg("fits again");
});

Deno.test("a stash has a size, and refuses a message beyond its capacity", async () => {
  class Hoarder extends Actor<number | "release"> {
    receive(message: number | "release") {
      try {
        if (message === "release") this.context.become((next) => kit.ref.tell(next)), this.context.unstashAll();
        else this.context.stash();
        kit.ref.tell({ size: this.context.stashSize });
      } catch (error) {
        kit.ref.tell(error instanceof StashOverflowError && error.message.endsWith("(stashCapacity 2)"));
      }
    }
  }
  await using kit = await openKit();
  const ref = kit.actorOf(Hoarder, { stashCapacity: 2 });
  for (const message of [1, 2, 3, "release"] as const) ref.tell(message);
  assert.deepEqual(await kit.receiveN(6), [{ size: 1 }, { size: 2 }, true, { size: 0 }, 1, 2]);
  assert.throws(() => kit.actorOf(Hoarder, { stashCapacity: 0 }), /stashCapacity 0: it must be a whole number/);
});

Deno.test("Behaviors.empty reports every message, and Behaviors.ignore none", async () => {
  await using kit = await openKit();
  kit.system.eventStream.subscribe(kit.ref, UnhandledMessage);
  kit.actorOf(Behaviors.ignore).tell("dropped");
  kit.actorOf(Behaviors.empty).tell("reported");
  await kit.expectMsgMatching({ message: "reported" });
  await kit.expectNoMsg();
});
