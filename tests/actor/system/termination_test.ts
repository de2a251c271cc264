import assert from "node:assert/strict";
import {
  Behaviors,
  defineExtension,
  gracefulStop,
  SystemTerminatedError,
  TerminationTimeoutError,
} from "@troupe/troupe";
import { echo, inside, openKit, openSystem, Puppet } from "../support.ts";

const never = new Promise<never>(() => {});

Deno.test("terminate stops children before parents, and extensions after both", async () => {
  const system = await openSystem();
  const log: string[] = [];
  class Noting extends Puppet {
    override async postStop() {
      await system.scheduler.sleep(1);
      log.push(this.self.path.name);
    }
  }
  defineExtension("Last", () => ({ [Symbol.dispose]: () => log.push("extension") })).get(system);
  const child = await inside(system.actorOf(Noting, "parent"), ({ context }) => context.actorOf(Noting, "child"));
  await inside(child, ({ context }) => context.actorOf(Noting, "grandchild"));
  assert.equal(system.terminate(), system.terminate());
  await system.whenTerminated;
  assert.deepEqual(log, ["grandchild", "child", "parent", "extension"]);
});

Deno.test("terminate fails pending asks and long sleeps, and leaves no timer for the sanitizer", async () => {
  const system = await openSystem();
  const silent = system.actorOf(Behaviors.receive(() => {}));
  const awaited = [silent.ask("x", { timeout: "1 hour" }), system.scheduler.sleep("1 hour")];
  silent.ask("abandoned", { timeout: "1 hour" });
  gracefulStop(silent, { message: "abandoned too", timeout: "1 hour" });
  system.scheduler.schedule("1 hour", "1 hour", silent, "tick");
  await inside(system.actorOf(Puppet), ({ context }) => {
    context.timers.startPeriodicTimer("t", "tick", "1 hour");
    context.setReceiveTimeout("1 hour");
  });
  await new Promise<void>((asleep) => system.actorOf(Puppet).tell(() => (asleep(), system.scheduler.sleep("1 hour"))));
  await system.terminate();
  for (const promise of awaited) await assert.rejects(promise, SystemTerminatedError);
});

Deno.test("terminate lets a handler finish a short sleep", async () => {
  const system = await openSystem();
  let hasFinished = false;
  await new Promise<void>((begun) =>
    system.actorOf(Puppet).tell(async () => {
      begun();
      await system.scheduler.sleep("5ms");
      hasFinished = true;
    })
  );
  await system.terminate();
  assert.ok(hasFinished);
});

Deno.test("terminate names the actors that are stuck, and still stops their parents", async () => {
  const system = await openSystem("actor.termination-timeout = 50ms");
  let parentStopped = false;
  const parent = system.actorOf(
    class extends Puppet {
      override postStop = () => parentStopped = true;
    },
    "parent",
  );
  const inHandler = await inside(parent, ({ context }) => {
    context.actorOf(Behaviors.receive(() => {}, { postStop: () => never }), "in-hook");
    return context.actorOf(Puppet, "in-handler");
  });
  await new Promise<void>((stuck) => inHandler.tell(() => (stuck(), never)));
  await assert.rejects(system.terminate(), (error: Error) => {
    assert.ok(error instanceof TerminationTimeoutError);
    assert.equal(
      error.message,
      "Cannot terminate troupe://app in 50ms (actor.termination-timeout): these actors did not stop: " +
        "troupe://app/user/parent/in-hook (still in postStop), " +
        "troupe://app/user/parent/in-handler (still handling a function)",
    );
    return true;
  });
  assert.deepEqual([parentStopped, system.isTerminated], [true, true]);
});

Deno.test("a terminated system refuses new work by name", async () => {
  const system = await openSystem();
  const ref = system.actorOf(echo);
  await system.terminate();
  ref.tell("is only a dead letter");
  assert.throws(() => system.actorOf(echo), SystemTerminatedError);
  assert.throws(() => system.scheduler.scheduleOnce(1, ref, "x"), SystemTerminatedError);
  assert.throws(() => defineExtension("Late", () => 1).get(system), SystemTerminatedError);
  await assert.rejects(ref.ask("x"), SystemTerminatedError);
  await assert.rejects(system.scheduler.sleep(1), SystemTerminatedError);
});

Deno.test("a stuck child of a stuck parent is named in the same TerminationTimeoutError", async () => {
  const system = await openSystem("actor.termination-timeout = 20ms");
  const parent = system.actorOf(Puppet, "parent");
  const child = await inside(parent, ({ context }) => context.actorOf(Puppet, "child"));
  for (const ref of [parent, child]) await new Promise<void>((stuck) => ref.tell(() => (stuck(), never)));
  await assert.rejects(system.terminate(), { name: "TerminationTimeoutError", message: /parent \(.*\n.*child \(/ });
});

Deno.test("a handler that never ends is given up, even if one of its children is always stopping", async () => {
  const { system } = await openKit();
  const slow = Behaviors.receive(() => {}, { postStop: () => system.scheduler.sleep("7s") });
  await new Promise<void>((begun) =>
    system.actorOf(Puppet, "busy").tell(async ({ context }: Puppet) => {
      begun();
      for (let round = 0; round < 100; round++) {
        context.stop(context.actorOf(slow));
        await system.scheduler.sleep("3s");
      }
    })
  );
  await assert.rejects(system.terminate(), { name: "TerminationTimeoutError", message: /\/busy \(still handling/ });
});

Deno.test("a long sleep or ask that begins during termination does not make its actor stuck", async () => {
  await using kit = await openKit();
  const { system } = kit;
  const errors: unknown[] = [];
  for (const wait of [() => system.scheduler.sleep("1 hour"), () => kit.ref.ask("x", { timeout: "1 hour" })]) {
    system.actorOf(Behaviors.receive(() => {}, { postStop: () => wait().catch((error) => errors.push(error)) }));
  }
  await system.terminate();
  assert.deepEqual(errors.map((error) => error instanceof SystemTerminatedError), [true, true]);
});
