import assert from "node:assert/strict";
import {
  Behaviors,
  DeadLetter,
  defineExtension,
  LogEvent,
  pipeTo,
  processBatch,
  recurringJob,
  TerminationTimeoutError,
} from "@troupe/troupe";
import { coreOf } from "../../../actor/actor_system.ts";
import { crash, echo, inside, openKit, openSystem, Puppet, reportingTo } from "../support.ts";

Deno.test("a drain finishes the queued messages and those that they cause", async () => {
  const system = await openSystem();
  const done: number[] = [], lost: unknown[] = [];
  system.eventStream.subscribe((letter) => lost.push(letter), DeadLetter);
  const last = system.actorOf(Behaviors.receive((n: number) => void done.push(n)));
  const service = system.actorOf(echo);
  const first = system.actorOf(Behaviors.receive(async (n: number) => last.tell(await service.ask<number>(n))));
  const all = Array.from({ length: 100 }, (_, n) => n);
  for (const n of all) first.tell(n);
  const drained = system.terminate({ drain: true });
  assert.deepEqual([system.isTerminating, system.isTerminated, system.terminate()], [true, false, drained]);
  await drained;
  assert.deepEqual([done, lost], [all, []]);
});

type Work = (actor: Puppet, done: () => void) => unknown;
const WORK: Record<string, Work> = {
  "a sleeping handler": ({ context }, done) => context.system.scheduler.sleep("3s").then(done),
  "a piped promise": ({ context, self }, done) => pipeTo(context.system.scheduler.sleep("3s").then(() => done), self),
  "an ask that a timer will answer": ({ context, self }, done) => {
    const late = context.actorOf(Behaviors.receive((_, to) => void context.system.scheduler.scheduleOnce("3s", to, 1)));
    late.ask(1).then(() => self.tell(done));
  },
  "a scheduled task that has begun": ({ context: { system: { scheduler } }, self }, done) =>
    void scheduler.scheduleOnce(0, () => scheduler.sleep("3s").then(() => self.tell(done))),
  "a batch whose source is slow": ({ context: { system } }, done) => {
    const fetchBatch = (offset: number) => offset > 0 ? [] : system.scheduler.sleep("3s").then(() => [1]);
    processBatch(system, fetchBatch, echo, { onResult: ({ ok }) => ok && done() });
  },
  "a job's run": ({ context, self }, done) => {
    const run = () => context.system.scheduler.sleep("3s").then(() => self.tell(done));
    context.actorOf(recurringJob(run, { initialDelay: 0, interval: 1 }));
  },
};

for (const [name, work] of Object.entries(WORK)) {
  Deno.test(`a drain waits for ${name}, and no longer`, async () => {
    await using kit = await openKit();
    let doneAt = NaN;
    const start = kit.now();
    kit.actorOf(Puppet).tell((actor: Puppet) => work(actor, () => void (doneAt = kit.now() - start)));
    await kit.clock.advance(1);
    await kit.system.terminate({ drain: true });
    assert.equal(doneAt, 3000);
    assert.ok(kit.now() - start < 3100);
  });
}

Deno.test("a drain silences repeating timers, and does not wait for single ones", async () => {
  await using kit = await openKit();
  const { scheduler } = kit.system, ticks: unknown[] = [], start = kit.now();
  const sink = kit.actorOf(Behaviors.receive((tick) => void ticks.push(tick)));
  scheduler.schedule(10, 10, sink, "scheduled");
  scheduler.scheduleWithFixedDelay(10, 10, () => ticks.push("task"));
  kit.actorOf(recurringJob(() => ticks.push("job"), { interval: 10 }));
  await inside(kit.actorOf(reportingTo(sink)), ({ context: { timers } }) => {
    timers.startPeriodicTimer(1, "periodic", 10);
    timers.startTimerWithFixedDelay(2, "delayed", 10);
    timers.startSingleTimer(3, "soon", 50);
    timers.startSingleTimer(4, "late", "5s");
  });
  kit.actorOf(Puppet).tell(() => scheduler.sleep(100));
  await kit.system.terminate({ drain: true });
  assert.deepEqual(ticks, ["soon"]);
  assert.ok(kit.now() - start < 200);
});

Deno.test("a drain that runs out of time says what is left, and the system still stops", async () => {
  await using kit = await openKit("actor.termination-timeout = 1s");
  const warnings: string[] = [], lost: unknown[] = [];
  kit.system.eventStream.subscribe(({ message }) => warnings.push(message), LogEvent);
  kit.system.eventStream.subscribe(({ message }) => lost.push(message), DeadLetter);
  const slow = kit.actorOf(Behaviors.receive(() => kit.system.scheduler.sleep(300)), "slow");
  for (let n = 1; n <= 6; n++) slow.tell(n);
  await kit.system.terminate({ drain: true });
  assert.deepEqual(lost, [5, 6]);
  assert.deepEqual(warnings, [
    `The drain did not finish in 1s (actor.termination-timeout): actors are still working (${slow.path}); ` +
    "2 queued messages become dead letters",
  ]);
});

Deno.test("a drain ends although two actors never stop talking", async () => {
  const system = await openSystem("actor.termination-timeout = 50ms");
  const [ping, pong] = [system.actorOf(Puppet), system.actorOf(Puppet)];
  ping.tell("ball", pong);
  await system.terminate({ drain: true });
  assert.ok(system.isTerminated);
});

Deno.test("tasks run newest first while the actors still work, and before the drain", async () => {
  const system = await openSystem();
  const seen: unknown[] = [], service = system.actorOf(echo);
  const sink = system.actorOf(Behaviors.receive((message) => void seen.push(message)));
  defineExtension("Last", () => ({ [Symbol.dispose]: () => seen.push("disposed") })).get(system);
  system.beforeTermination("first", () => sink.tell("sent by the task"));
  const cancelled = system.beforeTermination("cancelled", () => seen.push("cancelled"));
  system.beforeTermination("second", async ({ drain }) => seen.push(await service.ask({ drain })));
  assert.deepEqual([cancelled.cancel(), cancelled.cancel()], [true, false]);
  await system.terminate({ drain: true });
  assert.deepEqual(seen, [{ drain: true }, "sent by the task", "disposed"]);
});

Deno.test("a task that hangs or throws is named, and the rest still run", async () => {
  const system = await openSystem("actor.termination-timeout = 20ms");
  let hasRun = false, reason: unknown;
  system.beforeTermination("fine", () => hasRun = true);
  system.beforeTermination("broken", crash());
  system.beforeTermination("hung", ({ signal }) => new Promise(() => signal.onabort = () => reason = signal.reason));
  await assert.rejects(system.terminate(), /the task hung did not finish\n.*the task broken before termination: boom/);
  assert.ok(hasRun && system.isTerminated && reason instanceof TerminationTimeoutError);
  assert.throws(() => system.beforeTermination((() => {}) as never, undefined as never), /a name and a function/);
});

Deno.test("a task or subscriber whose sleep termination ends has not failed", async () => {
  await using kit = await openKit("test.strict = on");
  const { scheduler, eventStream } = kit.system, wait = () => scheduler.sleep("1 hour");
  scheduler.scheduleOnce(0, wait);
  eventStream.subscribe(wait, String);
  eventStream.publish("event");
  await kit.clock.advance(1);
  await kit.system.terminate();
  assert.deepEqual(kit.logs, []);
});

Deno.test("a drain waits until another node has the messages that were sent to it", async () => {
  const config = 'remote { transport = tcp, host = "127.0.0.1", port = 0 }';
  await using far = await openSystem(config);
  await using near = await openSystem(config);
  far.actorOf(Behaviors.receive(() => {}), "sink");
  let wasFlushed: unknown;
  const postStop = () => wasFlushed = coreOf(near).remoting!.isFlushed;
  const sender = Behaviors.receive(() => near.actorSelection(`${far.address}/user/sink`).tell(1), { postStop });
  near.actorOf(sender).tell("go");
  await near.terminate({ drain: true });
  assert.equal(wasFlushed, true);
});
