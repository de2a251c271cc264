import assert from "node:assert/strict";
import { Behaviors, DeadLetter, gracefulStop, LogEvent, Routers } from "@troupe/troupe";
import { coreOf } from "../../../actor/actor_system.ts";
import { crash, echo, inside, openKit, openSystem, Puppet } from "../support.ts";

class Animal {}
class Dog extends Animal {}

Deno.test("subscribers get each event of their classes once, until they unsubscribe", async () => {
  await using kit = await openKit();
  const { eventStream } = kit.system;
  for (const channel of [Animal, Dog, String]) eventStream.subscribe(kit.ref, channel);
  for (const event of [new Dog(), 1, "text"]) eventStream.publish(event);
  eventStream.unsubscribe(kit.ref, Animal);
  for (const event of [new Animal(), new Dog()]) eventStream.publish(event);
  eventStream.unsubscribe(kit.ref);
  eventStream.publish(new Dog());
  assert.deepEqual(await kit.receiveN(3), [new Dog(), "text", new Dog()]);
  await kit.expectNoMsg();
});

Deno.test("a stopped subscriber causes no dead letters, nor does a full one that takes dead letters", async () => {
  await using kit = await openKit();
  const { eventStream } = kit.system;
  const gone = kit.system.actorOf(echo);
  eventStream.subscribe(gone, Dog);
  await gracefulStop(gone);
  eventStream.subscribe(
    kit.system.actorOf(
      class extends Puppet {
        override other() {}
      },
      { mailboxCapacity: 1 },
    ),
    DeadLetter,
  );
  eventStream.subscribe((letter) => kit.ref.tell(letter.message), DeadLetter);
  eventStream.publish(new Dog());
  for (const n of [1, 2, 3]) gone.tell(n);
  assert.deepEqual(await kit.receiveWhile((n) => n, { max: "1s" }), [1, 2, 3]);
});

Deno.test("a listener that throws does not stop the others", async () => {
  await using kit = await openKit("", { failOnCrash: false });
  const { eventStream } = kit.system;
  eventStream.subscribe(crash(), Dog);
  eventStream.subscribe(crash(), LogEvent);
  eventStream.subscribe(kit.ref, Dog);
  eventStream.publish(new Dog());
  await kit.expectMsg(new Dog());
});

Deno.test("log events below loglevel are dropped, and the rest name their source", async () => {
  await using kit = await openKit("loglevel = WARNING");
  const events: LogEvent[] = [];
  kit.system.eventStream.subscribe((event) => events.push(event), LogEvent);
  const ref = kit.system.actorOf(Puppet, "talker");
  await inside(ref, ({ log }) => {
    for (const level of ["debug", "info", "warning", "error"] as const) log[level](`at ${level}`);
  });
  assert.deepEqual(
    events.map(({ level, source, message }) => [level, source, message]),
    [["WARNING", `${ref.path}`, "at warning"], ["ERROR", `${ref.path}`, "at error"]],
  );
});

Deno.test("dead letters are logged up to the limit, without their contents", async () => {
  await using kit = await openKit("log-dead-letters = 2");
  const lines: string[] = [];
  kit.system.eventStream.subscribe((event) => lines.push(event.message), LogEvent);
  for (let i = 0; i < 5; i++) kit.system.deadLetters.tell({ password: "hunter2" });
  assert.equal(lines.length, 2);
  assert.match(lines[1], /was not delivered.*log-dead-letters = 2/);
  assert.doesNotMatch(lines.join(), /hunter2/);
});

Deno.test("a listener that subscribes again gets the event once, and one that was dropped gets none", async () => {
  await using kit = await openKit();
  const { eventStream } = kit.system;
  let calls = 0;
  const again = () => {
    for (const subscriber of [again, kit.ref]) eventStream.unsubscribe(subscriber);
    if (++calls < 10) eventStream.subscribe(again, Dog);
  };
  for (const subscriber of [again, kit.ref]) eventStream.subscribe(subscriber, Dog);
  eventStream.publish(new Dog());
  assert.equal(calls, 1);
  await kit.expectNoMsg();
});

Deno.test("a log that cannot be printed does not stop the actors", async () => {
  await using system = await openSystem("loglevel = ERROR");
  coreOf(system).logSink = crash();
  const ref = system.actorOf(Puppet);
  ref.tell(crash());
  assert.equal(await ref.ask("still here"), "still here");
});

Deno.test("a revoked proxy can be published, routed and lost", async () => {
  await using system = await openSystem();
  const { proxy, revoke } = Proxy.revocable({}, {});
  const { eventStream, deadLetters } = system, lost = Promise.withResolvers<boolean>();
  revoke();
  eventStream.subscribe((letter) => lost.resolve(letter.message === proxy), DeadLetter);
  eventStream.publish(proxy);
  const lose = Behaviors.receive((message) => deadLetters.tell(message));
  system.actorOf(Routers.pool(lose), { mailboxCapacity: 1 }).tell(proxy);
  assert.ok(await lost.promise);
});

Deno.test("unsubscribing ends only the subscription to that very class", async () => {
  await using kit = await openKit();
  const { eventStream } = kit.system;
  eventStream.subscribe(kit.ref, Animal);
  for (const channel of [Dog, Object, null]) eventStream.unsubscribe(kit.ref, channel as never);
  eventStream.publish(new Dog());
  await kit.expectMsg(new Dog());
});
