import assert from "node:assert/strict";
import { runInNewContext } from "node:vm";
import { type ActorRef, OneForOneStrategy, PoisonPill } from "@troupe/troupe";
import { Journal, PersistentActor, PersistError } from "@troupe/troupe/extensions";
import { EventFilter, testJournal } from "@troupe/troupe/testkit";
import { installTestJournal } from "../../../extensions/persistence/test_journal.ts";
import { expectFailedRecovery, withRestarts } from "./contract.ts";
import { List, newKit, remoteControl, startList, storedEvents } from "./support.ts";

Deno.test("preStart and postRestart see the recovered state, without calling super", async () => {
  await using kit = await newKit();
  await startList(kit.system, "a").persist(1);
  class Hooked extends List {
    override async preStart() {
      await this.persist(2);
      kit.ref.tell(["preStart", ...this.state]);
    }
    override postRestart() {
      kit.ref.tell(["postRestart", ...this.state]);
    }
  }
  const list = remoteControl(kit.actorOf(() => new Hooked("a")));
  await kit.expectMsg(["preStart", 1, 2]);
  testJournal(kit.system).failNextWrite({ stored: true });
  await withRestarts(kit, 1, () => assert.rejects(list.persist(3)));
  await kit.expectMsg(["postRestart", 1, 2, 3]);
});

Deno.test("commands wait for a preStart whose promise postRestart drops", async () => {
  await using kit = await newKit();
  class Slow extends List {
    isStarted = false;
    override async preStart() {
      await this.context.system.scheduler.sleep("1s");
      this.isStarted = true;
    }
    override postRestart(error: unknown) {
      super.postRestart(error);
    }
  }
  const list = remoteControl(kit.actorOf(() => new Slow("a")));
  testJournal(kit.system).failNextWrite();
  await withRestarts(kit, 1, () => assert.rejects(list.persist(1)));
  assert.equal(await list.run((actor) => (actor as Slow).isStarted), true);
});

Deno.test("the state cannot be used in the constructor", async () => {
  await using kit = await newKit();
  class Early extends List {
    size = this.state.length;
  }
  await expectFailedRecovery(kit, () => new Early("a"), 'Cannot read the state of "a" before it has recovered');
});

Deno.test("the next command waits for writes that were not awaited, and these keep their order", async () => {
  await using kit = await newKit();
  testJournal(kit.system).delayWrites("1s");
  const list = startList(kit.system, "a"), actor = await list.run((actor) => actor);
  await list.run((actor) => void [actor.persist(1), actor.persist(2)]);
  assert.deepEqual(await list.state(), [1, 2]);
  actor.persist(3); // from outside any handler
  assert.deepEqual(await list.state(), [1, 2, 3]);
});

Deno.test("a write that was not awaited still restarts the actor when it fails, and later ones are not made", async () => {
  await using kit = await newKit();
  const list = startList(kit.system, "a");
  testJournal(kit.system).failNextWrite();
  await withRestarts(kit, 1, () => list.run((actor) => void [actor.persist(1), actor.persist(2)]));
  assert.deepEqual([await list.state(), await storedEvents(kit.system, "a")], [[], []]);
});

Deno.test("a write that fails outside any handler is logged, and no command sees the old state", async () => {
  await using kit = await newKit();
  const list = startList(kit.system, "a"), actor = await list.run((actor) => actor);
  await kit.clock.advance(0);
  testJournal(kit.system).failNextWrite({ stored: true });
  await new EventFilter(kit.system, { message: "Failed outside any handler" }).intercept(() => void actor.persist(1));
  let hasRun = false;
  await withRestarts(kit, 1, () => Promise.resolve(list.ref.tell(() => hasRun = true)));
  assert.deepEqual([hasRun, await list.state()], [false, [1]]);
});

Deno.test("a checked read that cannot reach the journal fails, and the actor goes on", async () => {
  await using kit = await newKit();
  const list = startList(kit.system, "a"), actor = await list.run((actor) => actor), outage = new Error("outage");
  installTestJournal(kit.system, { io: () => Promise.reject(outage) });
  await assert.rejects(list.run((actor) => actor.checkedState()), outage);
  assert.equal(await list.run((actor) => actor), actor);
});

Deno.test("a handler that throws during its write restarts only after the write", async () => {
  await using kit = await newKit();
  class Hasty extends List {
    override receive(command: never, sender: ActorRef) {
      if (this.state.length > 0) return super.receive(command, sender);
      this.persist(1);
      throw new Error("hasty");
    }
  }
  testJournal(kit.system).delayWrites("1s");
  const list = remoteControl(kit.actorOf(() => new Hasty("a")));
  await new EventFilter(kit.system, { level: "ERROR", message: /hasty/ }).intercept(() => list.ref.tell(() => {}));
  assert.deepEqual(await list.state(), [1]);
});

Deno.test("a handler from become cannot hide a failed write either", async () => {
  await using kit = await newKit();
  const list = startList(kit.system, "a");
  await list.run((actor) => actor.context.become(() => actor.persist(1).catch(() => {})));
  testJournal(kit.system).failNextWrite({ stored: true });
  await withRestarts(kit, 1, () => Promise.resolve(list.ref.tell(() => {})));
  assert.deepEqual(await list.state(), [1]);
});

Deno.test("an actor that is resumed after a failed write stops, and takes no other command", async () => {
  await using kit = await newKit();
  const supervision = new OneForOneStrategy({ decider: () => "resume" });
  const list = remoteControl(kit.watch(kit.actorOf(() => new List("a"), { supervision }))), next = () => {};
  testJournal(kit.system).failNextWrite({ stored: true });
  await new EventFilter(kit.system, { level: "WARNING", message: /will resume/ }).intercept(() =>
    assert.rejects(list.persist(1), PersistError)
  );
  list.ref.tell(next);
  await kit.expectTerminated(list.ref);
  assert.equal((await kit.expectDeadLetter()).message, next);
  assert.ok(kit.logs.some(({ message }) => /must restart and not resume/.test(message)));
});

Deno.test("a value that would not come back the same is refused with its place, and the actor goes on", async () => {
  await using kit = await newKit();
  const list = startList(kit.system, "a"), loop: unknown[] = [];
  loop.push(loop, loop);
  let wide: unknown = "x".repeat(1000);
  for (let depth = 0; depth < 60; depth++) wide = [wide, wide];
  const refused: [unknown, RegExp][] = [
    [{ order: { lines: [1, new (class Line {})()] } }, /event\.order\.lines\[1\] is an instance of Line/],
    [{ replyTo: kit.ref }, /event\.replyTo is an instance of ActorRef/],
    [{ list: new (class Stack extends Array {})() }, /instance of Stack/],
    [{ heir: Object.create({ inherited: 1 }) }, /an unnamed class/],
    [{ data: new Float32Array(1) }, /instance of Float32Array/],
    [{ run() {} }, /event\.run is a function/],
    [{ [Symbol()]: 1 }, /has a symbol as a key/],
    [{ at: new Date(NaN) }, /event\.at is an invalid Date/],
    [{ loop }, /contains itself/],
    [{ wide }, /event is over 8 MiB/],
    [undefined, /an event is undefined/],
    [[[1]], /an event is an array/],
  ];
  for (const [event, message] of refused) {
    await assert.rejects(list.persist("fine", event), { name: "TypeError", message });
  }
  await list.persist(runInNewContext("({ at: new Date(1), map: new Map([[1, [2]]]) })"));
  assert.deepEqual(await storedEvents(kit.system, "a"), [{ at: new Date(1), map: new Map([[1, [2]]]) }]);
});

Deno.test("later changes to an event or to the initial state do not reach the state", async () => {
  await using kit = await newKit();
  const initial: unknown[] = [], event = { count: 1 }, list = startList(kit.system, "a", { initial });
  await list.persist(event);
  event.count++;
  assert.deepEqual([await list.state(), initial], [[{ count: 1 }], []]);
});

Deno.test("a state that cannot be stored costs one warning, and no event", async () => {
  await using kit = await newKit();
  const list = startList(kit.system, "a", { initial: [new URL("file:///")], snapshotEvery: 1 });
  for (const n of [1, 2]) await list.persist(n);
  assert.equal(kit.logs.length, 1);
  assert.match(kit.logs[0].message, /Cannot save the snapshot of "a": state\[0\] is an instance of URL/);
  assert.deepEqual(await storedEvents(kit.system, "a"), [1, 2]);
});

Deno.test("an event that the hooks cannot handle is never skipped", async () => {
  await using kit = await newKit();
  await startList(kit.system, "a").persist(1, 2);
  const broken = (hooks: object) => () => Object.assign(new List("a"), hooks);
  const cases: [object, string][] = [
    [{ upgradeEvent: (event: unknown) => event === 2 ? JSON.parse("") : event }, 'event 2 of "a"'],
    [{ upgradeEvent() {} }, 'event 1 of "a": Cannot apply an undefined event'],
    [{ applyEvent() {} }, 'event 1 of "a": Cannot use the result of applyEvent'],
    [{ applyEvent: () => Promise.resolve([]) }, "must not be async"],
  ];
  for (const [hooks, text] of cases) await expectFailedRecovery(kit, broken(hooks), text);
});

Deno.test("a state that starts undefined may be undefined again", async () => {
  await using kit = await newKit();
  class Slot extends PersistentActor<string, string, string | undefined> {
    constructor() {
      super({ persistenceId: "slot", initial: undefined });
    }
    applyEvent = (_: unknown, event: string) => event === "clear" ? undefined : event;
    override receive = (command: string, sender: ActorRef) =>
      this.persist(command).then(() => sender.tell([this.state]));
  }
  const slot = kit.actorOf(Slot);
  assert.deepEqual([await slot.ask("tea"), await slot.ask("clear")], [["tea"], [undefined]]);
});

Deno.test("a stop waits for the write that is under way", async () => {
  await using kit = await newKit();
  testJournal(kit.system).delayWrites("1s");
  const { ref } = startList(kit.system, "a");
  kit.watch(ref).tell((actor) => void actor.persist(1), kit.probe().ref);
  ref.tell(PoisonPill);
  await kit.expectTerminated(ref);
  assert.deepEqual(await storedEvents(kit.system, "a"), [1]);
});

Deno.test("bad options are refused by name", async () => {
  await using kit = await newKit();
  const cases: [object, string][] = [
    [{ snapshotEvry: 1 }, "did you mean snapshotEvery?"],
    [{ snapshotEvery: 0 }, "Cannot use 0 as snapshotEvery"],
    [{ snapshotVersion: "2" }, "Cannot use this string as snapshotVersion"],
    [{ persistenceId: undefined }, "Cannot use this undefined as a persistenceId"],
  ];
  for (const [options, text] of cases) await expectFailedRecovery(kit, () => new List("a", options), text);
  const journal = Journal.get(kit.system);
  await assert.rejects(journal.events("a", { form: 1 } as never), /did you mean from/);
  await assert.rejects(journal.events("a", { from: 0 }), /Cannot use 0 as from/);
  await assert.rejects(journal.events(7 as never), /as a persistenceId/);
});
