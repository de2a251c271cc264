import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import {
  Actor,
  type ActorRef,
  ActorStoppedError,
  ActorSystem,
  Behaviors,
  DeadLetter,
  OneForOneStrategy,
  PoisonPill,
  type ReplyTo,
} from "@troupe/troupe";
import { explore, TestKit } from "@troupe/troupe/testkit";
import { defineEntity, defineSingleton, type EntityOptions } from "../../../extensions/entities/mod.ts";

type Command =
  | { type: "add"; item: number }
  | { type: "items"; replyTo: ReplyTo<number[]> }
  | { type: "name"; replyTo: ReplyTo<string> }
  | { type: "finish"; replyTo: ReplyTo<void> }
  | { type: "throw"; replyTo: ReplyTo<never> };

const CONFIG = "test.strict = on";
const createKit = (config = "", failOnCrash = true) =>
  TestKit.create({ ambient: false, time: "virtual", config: `${CONFIG}\n${config}`, failOnCrash });

/** An entity whose items outlive it, and the log of its starts and stops. */
function defineLists(options: EntityOptions = {}, stopTakes = 0) {
  const log: string[] = [], stored = new Map<string, number[]>();
  class List extends Actor<Command> {
    constructor(readonly id: string) {
      super();
      log.push(`start ${id}`);
    }
    receive(command: Command) {
      if (command.type === "add") stored.set(this.id, [...stored.get(this.id) ?? [], command.item]);
      else if (command.type === "items") command.replyTo.tell(stored.get(this.id) ?? []);
      else if (command.type === "name") command.replyTo.tell(`${this.id} at ${this.self.path.name}`);
      else if (command.type === "throw") throw new RangeError("out of stock");
      else command.replyTo.tell(), this.context.stop();
    }
    override async postStop() {
      if (stopTakes > 0) await this.context.system.scheduler.sleep(stopTakes);
      log.push(`stop ${this.id}`);
    }
  }
  return { Lists: defineEntity("List", List, options), log };
}

function deadLettersOf({ system }: TestKit) {
  const lost: unknown[] = [];
  system.eventStream.subscribe(({ message }) => lost.push(message), DeadLetter);
  return lost;
}

Deno.test("an entity starts at its first message, in a system with no config and no permission", {
  permissions: "none",
}, async () => {
  const { Lists, log } = defineLists();
  await using system = await ActorSystem.create("app", { ambient: false });
  const list = Lists.get(system).ref("a");
  assert.deepEqual([list.id, log], ["a", []]);
  list.tell({ type: "add", item: 1 });
  const items: number[] = await list.call({ type: "items" });
  assert.deepEqual(items, [1]);
  assert.deepEqual(await Lists.get(system).ref("b").ask((replyTo) => ({ type: "items", replyTo })), []);
  assert.deepEqual(log, ["start a", "start b"]);
  // @ts-expect-error "add" has no replyTo
  void (() => list.call({ type: "add", item: 1 }));
});

Deno.test("any string is an id, and no two ids share an actor", async () => {
  await using kit = await createKit();
  const { Lists, log } = defineLists({ passivateAfter: "1s" });
  const ids = [
    "",
    "%",
    ".",
    "..",
    "a/b",
    "a%2Fb",
    "*",
    "?",
    "#",
    "$a",
    "a b",
    "\n",
    "\0",
    "é",
    "e\u0301",
    "😀",
    "\ud800",
    "%u00e9",
  ];
  ids.push("__proto__", "x".repeat(100_000), "c-17");
  const names = await Promise.all(ids.map((id) => Lists.get(kit.system).ref(id).call({ type: "name" })));
  ids.forEach((id, at) => assert.ok(names[at].startsWith(`${id} at `)));
  assert.equal(names.at(-1), "c-17 at c-17");
  await kit.system.scheduler.sleep("2s");
  assert.deepEqual(log.filter((line) => line.startsWith("stop")).sort(), ids.map((id) => `stop ${id}`).sort());
});

Deno.test("an entity is stopped when it has been idle for its time, and not before", async () => {
  await using kit = await createKit("entities.passivate-after = 10s");
  const { Lists, log } = defineLists(), { scheduler } = kit.system, ref = (id: string) => Lists.get(kit.system).ref(id);
  for (const id of ["idle", "busy"]) await ref(id).call({ type: "items" });
  await scheduler.sleep("9900ms");
  await ref("busy").call({ type: "items" });
  assert.deepEqual(log, ["start idle", "start busy"]);
  await scheduler.sleep("200ms");
  assert.deepEqual(log.slice(2), ["stop idle"]);
  await scheduler.sleep("10s");
  await ref("idle").call({ type: "items" });
  assert.deepEqual(log.slice(3), ["stop busy", "start idle"]);
});

Deno.test('the option wins over config, and "never" keeps an entity', async () => {
  await using kit = await createKit("entities.passivate-after = 1s");
  const { Lists, log } = defineLists({ passivateAfter: "never" });
  await Lists.get(kit.system).ref("a").call({ type: "items" });
  await kit.system.scheduler.sleep("1 day");
  assert.deepEqual(log, ["start a"]);
});

Deno.test("no message is lost or reordered around a passivation, and the actors never overlap", async () => {
  await explore({ ambient: false, config: CONFIG, runs: 100 }, async (kit) => {
    const { Lists, log } = defineLists({ passivateAfter: 10 }, 5), list = Lists.get(kit.system).ref("a");
    const pauses = [10, 0, 2, 3, 15, 10, 5, 20, 0];
    for (const [item, pause] of pauses.entries()) {
      list.tell({ type: "add", item });
      await kit.system.scheduler.sleep(pause);
    }
    assert.deepEqual(await list.call({ type: "items" }), [...pauses.keys()]);
    assert.ok(log.length >= 5);
    log.forEach((line, at) => assert.equal(line, at % 2 === 0 ? "start a" : "stop a"));
  });
});

Deno.test("the messages behind an entity's own stop, or a PoisonPill, go to its next actor", async () => {
  await explore({ ambient: false, config: CONFIG, runs: 100 }, async (kit) => {
    const { Lists } = defineLists(), list = Lists.get(kit.system).ref("a"), lost = deadLettersOf(kit);
    const finished = list.call({ type: "finish" });
    list.tell({ type: "add", item: 1 });
    await finished;
    list.tell({ type: "add", item: 2 });
    await list.call({ type: "finish" });
    assert.deepEqual(await list.call({ type: "items" }), [1, 2]);
    list.tell(PoisonPill);
    assert.deepEqual(await list.call({ type: "items" }), [1, 2]);
    assert.deepEqual(lost, []);
  });
});

Deno.test("messages past the buffer's bound are dead letters, and a call among them fails at once", async () => {
  await using kit = await createKit("entities.buffer-size = 3");
  const { Lists } = defineLists({ passivateAfter: "1s" }, 2_000), lost = deadLettersOf(kit);
  const list = Lists.get(kit.system).ref("a");
  await list.call({ type: "items" });
  await kit.system.scheduler.sleep("1500ms");
  for (const item of [1, 2, 3, 4]) list.tell({ type: "add", item });
  await assert.rejects(list.call({ type: "items" }), /3 messages wait already \(entities\.buffer-size\)/);
  assert.deepEqual(lost[0], { type: "add", item: 4 });
  await kit.system.scheduler.sleep("1600ms");
  assert.deepEqual(await list.call({ type: "items" }), [1, 2, 3]);
});

Deno.test("the bound does not apply to a burst that is sent as the extension starts", async () => {
  await using kit = await createKit("entities.buffer-size = 3");
  const list = defineLists().Lists.get(kit.system).ref("a");
  for (const item of [1, 2, 3, 4]) list.tell({ type: "add", item });
  assert.deepEqual(await list.call({ type: "items" }), [1, 2, 3, 4]);
});

Deno.test("a call fails with the handler's error, and the entity is supervised as its options say", async () => {
  await using kit = await createKit("", false);
  const { Lists, log } = defineLists({ supervision: new OneForOneStrategy({ decider: () => "resume" }) });
  await assert.rejects(Lists.get(kit.system).ref("a").call({ type: "throw" }), new RangeError("out of stock"));
  await Lists.get(kit.system).ref("a").call({ type: "items" });
  assert.deepEqual(log, ["start a"]);
});

Deno.test("an entity that cannot start fails its calls with the cause, and a later message tries again", async () => {
  await using kit = await createKit("", false);
  let starts = 0;
  const Flaky = defineEntity("Flaky", () => {
    if (++starts === 1) throw new Error("no database");
    return Behaviors.receive(({ replyTo }: { replyTo: ReplyTo<number> }) => replyTo.tell(starts));
  });
  const flaky = (await Flaky.ready(kit.system)).ref("a");
  for (
    const failure of await Promise.all([flaky.call({}), flaky.call({})].map((call) => call.catch((error) => error)))
  ) {
    assert.ok(failure instanceof ActorStoppedError);
    assert.match(failure.message, /entities-Flaky\/a.*no database/);
  }
  assert.equal(await flaky.call({}), 2);
});

Deno.test("an entity that stops before it handles anything is not started again and again", async () => {
  await using kit = await createKit();
  let starts = 0;
  const Quitters = defineEntity(
    "Quitter",
    () => Behaviors.setup((context) => (starts++, context.stop(), Behaviors.ignore)),
  );
  await assert.rejects(Quitters.get(kit.system).ref("a").ask("hello"), /the entity has stopped/);
  assert.equal(starts, 1);
});

Deno.test("a message that waited runs in its own sender's async context", async () => {
  await using kit = await createKit("actor.propagate-context = on");
  const request = new AsyncLocalStorage<string>();
  const Echoes = defineEntity(
    "Echo",
    () => Behaviors.receive((_: number, sender: ActorRef) => sender.tell(`${request.getStore()}`)),
  );
  const ask = (name: string) => request.run(name, () => Echoes.get(kit.system).ref("a").ask(1));
  assert.deepEqual(await Promise.all([ask("one"), ask("two")]), ["one", "two"]);
});

Deno.test("a drain lets entities finish, and later messages are dead letters", async () => {
  const system = await ActorSystem.create("app", { ambient: false }), seen: number[] = [], lost: unknown[] = [];
  const Relays = defineEntity("Relay", () =>
    Behaviors.receive((hops: number): void => {
      seen.push(hops);
      if (hops > 0) relays.ref(`${hops}`).tell(hops - 1);
    }));
  const relays = Relays.get(system) as { ref(id: string): { tell(hops: number): void } };
  relays.ref("first").tell(3);
  await system.terminate({ drain: true });
  system.eventStream.subscribe(({ message }) => lost.push(message), DeadLetter);
  relays.ref("late").tell(7);
  assert.deepEqual([seen, lost], [[3, 2, 1, 0], [7]]);
});

Deno.test("a singleton starts without a message, is never passivated, and starts again after it stops", async () => {
  await using kit = await createKit("entities.passivate-after = 1s");
  let starts = 0;
  const Job = defineSingleton(
    "Job",
    Behaviors.setup(() => (starts++, Behaviors.receive((_: string, sender) => sender.tell(starts)))),
  );
  const { ref } = await Job.ready(kit.system);
  await kit.system.scheduler.sleep("1 hour");
  assert.equal(starts, 1);
  ref.tell(PoisonPill);
  await kit.system.scheduler.sleep("2s");
  assert.equal(starts, 2);
  ref.tell(PoisonPill);
  assert.equal(await ref.ask("starts"), 3);
});

Deno.test("bad definitions, ids and settings are refused by name", async () => {
  const make = () => Behaviors.ignore;
  assert.throws(() => defineEntity("", make), /Cannot call defineEntity without a name/);
  assert.throws(() => defineEntity("A", undefined as never), /pass \(id\) => new A\(id\)/);
  assert.throws(() => defineSingleton("A", {} as never), /Cannot create an actor from this object/);
  for (
    const options of [null, "2m", { role: ["a"] }, { passivateAfter: 0 }, { supervision: {} }, { mailboxCapacity: 0 }]
  ) {
    assert.throws(() => defineEntity("A", make, options as never), /^TypeError: Cannot define A: /);
  }
  assert.throws(() => defineEntity("A", make, { passivateAfter: "soon" as never }), /passivateAfter/);
  await using kit = await createKit();
  const entities = defineEntity("A", make).get(kit.system);
  assert.throws(() => entities.ref(17 as never), /Cannot use a number as the id of A: pass a string/);
  assert.throws(() => entities.ref("a").tell(undefined as never), /Cannot send undefined to .*entities-A\/a/);
  assert.throws(() => defineSingleton("A", make).get(kit.system), /entities-A: the name is taken/);
  const typo = defineEntity("B", make, { passivateAftr: "1s" } as never);
  assert.throws(
    () => typo.get(kit.system),
    /Unknown option passivateAftr of defineEntity: did you mean passivateAfter/,
  );
  for (const line of ["passivate-after = 0", "passivate-after = on", "buffer-size = 0", "stop-timeout = 0"]) {
    await using other = await createKit(`entities.${line}`);
    assert.throws(() => defineEntity("A", make).get(other.system), new RegExp(`entities\\.${line.split(" ")[0]}`));
  }
});
