import assert from "node:assert/strict";
import { Actor, type ActorRef, Behaviors, FSM, PoisonPill, StateTimeout } from "../../mod.ts";
import { TestActorRef, TestFSMRef } from "../../testkit/mod.ts";
import { kitTest } from "./support.ts";

class Recorder extends Actor<string> {
  seen: unknown[] = [];

  receive(message: string, sender: ActorRef) {
    if (message === "crash") throw new RangeError("crash");
    if (message === "reject") return Promise.reject(new RangeError("reject"));
    if (message === "slow") return this.context.system.scheduler.sleep(10).then(() => void this.seen.push(message));
    if (message === "quit") return Promise.resolve().then(() => this.context.stop());
    if (message === "shout") this.context.become((next) => this.seen.push(next.toUpperCase()));
    if (message === "idle") this.context.setReceiveTimeout(10);
    if (message === "parent") this.context.parent.tell(this.self);
    if (message === "echo") sender.tell(message);
    this.seen.push(message);
  }
}

kitTest("tell has been handled when it returns", (kit) => {
  const ref = new TestActorRef(kit.system, Recorder, "recorder");
  kit.send(ref, "echo");
  assert.deepEqual(ref.underlyingActor.seen, ["echo"]);
  assert(kit.msgAvailable);
  assert.equal(ref.path.name, "recorder");
});

kitTest("an async handler still holds later messages back, also those of receive", async (kit) => {
  const ref = new TestActorRef(kit.system, () => new Recorder());
  ref.tell("slow");
  ref.tell("a");
  await ref.receive("slow");
  ref.tell("b");
  assert.deepEqual(ref.underlyingActor.seen, ["slow", "a", "slow", "b"]);
});

kitTest("receive rejects with the handler's error, without a restart, and honours become", async (kit) => {
  const ref = new TestActorRef(kit.system, Recorder);
  await ref.receive("echo", kit.ref);
  await kit.expectMsg("echo");
  await assert.rejects(ref.receive("crash"), { name: "RangeError", message: "crash" });
  await assert.rejects(ref.receive("reject"), { name: "RangeError", message: "reject" });
  await ref.receive("shout");
  await ref.receive("a");
  assert.deepEqual(ref.underlyingActor.seen, ["echo", "shout", "A"]);
});

kitTest("a failure on tell is supervised, and the actor can be watched and stopped", async (kit) => {
  const ref = new TestActorRef(kit.system, Recorder);
  const first = ref.underlyingActor;
  ref.tell("crash");
  assert.notEqual(ref.underlyingActor, first);
  ref.tell(PoisonPill);
  await kit.expectTerminated(ref);
  assert.throws(() => ref.underlyingActor, /it has stopped/);
  await assert.rejects(ref.receive("a"), /it has stopped/);
  await new TestActorRef(kit.system, Recorder).receive("quit");
}, { failOnCrash: false });

kitTest("underlyingActor says why the actor did not start", (kit) => {
  const ref = new TestActorRef(kit.system, (): Recorder => assert.fail("no database"));
  assert.throws(() => ref.underlyingActor, /it has stopped.*no database/);
}, { failOnCrash: false });

kitTest("receive time-outs are off, and a parent can be given", async (kit) => {
  const ref = new TestActorRef(kit.system, Recorder, { parent: kit.ref });
  ref.tell("idle");
  await kit.expectNoMsg("1s");
  ref.tell("parent");
  await kit.expectMsg(ref);
  assert.deepEqual(ref.underlyingActor.seen, ["idle", "parent"]);
  assert.throws(() => new TestActorRef(kit.system, Recorder, { parent: kit.system.deadLetters }), /as a parent/);
});

kitTest("a behavior that keeps sending to itself does not trap tell", async (kit) => {
  const counter = Behaviors.setup<number>((context) =>
    Behaviors.receive((n) => (n < 150_000 ? context.self : kit.ref).tell(n + 1))
  );
  new TestActorRef(kit.system, counter).tell(0);
  assert.equal(kit.msgAvailable, false);
  await kit.expectMsg(150_001, { max: "1 minute" });
}, { time: "real" });

class Door extends FSM<"shut" | "open", number, "push"> {
  moves: string[] = [];

  constructor() {
    super();
    this.startWith("shut", 0);
    this.when("shut", (_, count) => this.goto("open").using(count + 1));
    this.when("open", (m) => m instanceof StateTimeout ? this.goto("shut") : this.stay(), { stateTimeout: "5s" });
    this.onTransition((from, to) => this.moves.push(`${from} to ${to}`));
  }
}

kitTest("TestFSMRef reads and sets the state and the data", async (kit) => {
  const door = new TestFSMRef(kit.system, Door);
  door.tell("push");
  assert.deepEqual([door.stateName, door.stateData, door.isStateTimerActive], ["open", 1, true]);
  door.setState("shut", 7);
  assert.deepEqual([door.stateName, door.stateData, door.isStateTimerActive], ["shut", 7, false]);
  await door.setState("open", undefined, { timeout: "1s" });
  await kit.clock.advance("1s");
  assert.deepEqual([door.stateName, door.stateData, door.underlyingActor.moves.length], ["shut", 7, 4]);
  // @ts-expect-error: not one of its states
  assert.throws(() => door.setState("ajar"), /Cannot enter state 'ajar'/);
});

kitTest("TestFSMRef starts, inspects and cancels timers", async (kit) => {
  const door = new TestFSMRef(kit.system, () => new Door());
  door.startSingleTimer("once", "push", "1s");
  door.startPeriodicTimer("often", "push", "2s");
  assert(door.isTimerActive("once"));
  await kit.clock.advance("3s");
  assert.deepEqual([door.stateName, door.isTimerActive("once"), door.isTimerActive("often")], ["open", false, true]);
  door.cancelTimer("often");
  assert.equal(door.isTimerActive("often"), false);
});
