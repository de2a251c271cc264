import assert from "node:assert/strict";
import { Actor, type ActorRef, ActorSystem, Behaviors, gracefulStop, type LogEvent } from "@troupe/troupe";
import { crash, echo, openKit } from "../support.ts";

class Sleeper extends Actor<number> {
  async receive(millis: number, sender: ActorRef) {
    await this.context.system.scheduler.sleep(millis);
    sender.tell(millis);
  }
}

Deno.test("an observer's note travels with each message, and it sees the handler settle", async () => {
  await using kit = await openKit();
  const { monitoring, scheduler } = kit.system, seen: unknown[] = [];
  const observation = monitoring.observe({
    messageQueued: () => scheduler.now(),
    async aroundMessage({ actorClass, message, mailboxSize }, queuedAt, run) {
      const startedAt = scheduler.now();
      await run();
      seen.push([actorClass, message, mailboxSize, startedAt - queuedAt, scheduler.now() - startedAt]);
    },
  });
  const sleeper = kit.actorOf(Sleeper);
  for (const millis of [30, 5]) kit.send(sleeper, millis);
  await kit.receiveN(2);
  assert.deepEqual([observation.cancel(), observation.cancel(), monitoring.isObserved], [true, false, false]);
  await sleeper.ask(1);
  assert.deepEqual(seen, [["Sleeper", 30, 1, 0, 30], ["Sleeper", 5, 0, 30, 5]]);
});

const FAULTY_OBSERVERS: Record<string, (run: () => unknown) => unknown> = {
  "throws first": crash(),
  "throws afterwards": (run) => (run(), crash()()),
  "never runs the work": () => "its own result",
  "runs the work twice": (run) => (run(), run()),
  "runs the work late": (run) => Promise.resolve().then(run),
};

for (const [fault, around] of Object.entries(FAULTY_OBSERVERS)) {
  Deno.test(`an observer that ${fault} changes nothing`, async () => {
    const logged: LogEvent[] = [];
    await using system = await ActorSystem.create("app", { ambient: false, logSink: (event) => logged.push(event) });
    system.monitoring.observe({
      messageQueued: fault === "throws first" ? crash() : undefined,
      outgoingHeaders: fault === "throws first" ? crash() : undefined,
      aroundMessage: (_handling, _note, run) => around(run),
      aroundOperation: (_operation, run) => around(run),
    });
    let runs = 0;
    assert.equal(await system.actorOf(Behaviors.receive((_, sender) => sender.tell(++runs))).ask(1), 1);
    assert.equal(system.monitoring.trace({ name: "work" }, () => ++runs), 2);
    const error = new Error("the work's own");
    assert.throws(() => system.monitoring.trace({ name: "work" }, crash(error)), error);
    await system.terminate();
    assert.equal(runs, 2);
    assert.equal(logged.some(({ message }) => message === "An observer failed"), fault.startsWith("throws"));
  });
}

Deno.test("an observer hears of metrics added before and after it, until they are cancelled", async () => {
  await using kit = await openKit();
  const { monitoring } = kit.system, reads = new Map<string, () => number | undefined>();
  const early = monitoring.measure({ name: "early", kind: "gauge" }, () => 1);
  monitoring.observe({ metricAdded: ({ name }, read) => void reads.set(name, read) });
  monitoring.measure({ name: "late", kind: "counter" }, () => 2);
  assert.deepEqual([reads.get("early")!(), reads.get("late")!()], [1, 2]);
  early.cancel();
  assert.equal(reads.get("early")!(), undefined);
  assert.throws(() => monitoring.measure({ name: "x", kind: "sum" as never }, () => 1), /"gauge" or "counter"/);
});

Deno.test("actors are listed by class, and a behavior by the function that made it", async () => {
  await using kit = await openKit();
  const { monitoring } = kit.system, greeter = () => echo;
  const refs = [kit.actorOf(Sleeper), kit.actorOf(() => new Sleeper()), kit.actorOf(greeter), kit.actorOf(echo)];
  await kit.clock.advance(1);
  assert.deepEqual(monitoring.actors().map(({ actorClass }) => actorClass), [
    "Sleeper",
    "Sleeper",
    "greeter",
    "Behavior",
  ]);
  await gracefulStop(refs[1]);
  assert.deepEqual([monitoring.actors().length, monitoring.actorClassOf(refs[1])], [3, "Sleeper"]);
});

Deno.test("an observer that awaits a handler's thenable does not make it do its work twice", async () => {
  await using kit = await openKit();
  let queries = 0;
  kit.system.monitoring.observe({ aroundMessage: async (_handling, _note, run) => await run() });
  kit.actorOf(
    class extends Actor {
      receive() {
        return { then: (done: () => void) => (queries++, done()) };
      }
    },
  ).tell(1);
  await kit.clock.advance(1);
  assert.equal(queries, 1);
});
