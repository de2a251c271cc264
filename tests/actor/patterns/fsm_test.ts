import assert from "node:assert/strict";
import {
  ActorCrashed,
  CurrentState,
  DeadLetter,
  FSM,
  OneForOneStrategy,
  StateTimeout,
  SubscribeTransitions,
  Transition,
  UnhandledMessage,
  UnsubscribeTransitions,
} from "@troupe/troupe";
import type { ActorRef } from "@troupe/troupe";
import { CRASHES, logged, virtualKit } from "./support.ts";

type State = "locked" | "open" | "missing";

class Turnstile extends FSM<State, number, string> {
  constructor(readonly observer: ActorRef, first: State = "locked") {
    super();
    this.startWith(first, 0);
    this.when("locked", (message, coins) => {
      if (message === "coin") return this.goto("open").using(coins + 1).replying("thanks");
      if (message === "pass") return this.goto("open").forMax("1 hour");
      if (message === "slow") return this.context.system.scheduler.sleep("1s").then(() => this.stay().using(99));
    });
    this.when("open", (message) => message instanceof StateTimeout ? this.goto("locked") : undefined, {
      stateTimeout: "10s",
    });
    this.whenUnhandled((message, coins) => {
      if (message === "get") return this.stay().replying([this.stateName, coins, this.isTimerActive("tick")]);
      if (message === "again") return this.goto(this.stateName);
      if (message === "astray") return this.goto("missing");
      if (message === "stop") return this.stop().using(-1);
      if (message === "crash") throw new Error("jammed");
      if (message === "tick") observer.tell("tick");
      else if (message === "start") this.startPeriodicTimer("tick", "tick", "4s");
      else if (message === "once") this.startSingleTimer("tick", "tick", "1s");
      else if (message === "cancel") this.cancelTimer("tick");
      else return;
      return this.stay();
    });
    this.onTransition((from, to) => observer.tell(`${from}>${to}:${this.stateData}`));
  }

  override postStop() {
    this.observer.tell(`stopped:${this.stateData}`);
  }
}

Deno.test("an FSM moves with its data, replies, and times out of a state", async () => {
  await using kit = await virtualKit();
  const fsm = kit.actorOf(() => new Turnstile(kit.ref));
  assert.equal(await fsm.ask("coin"), "thanks");
  await kit.expectMsg("locked>open:1");
  await kit.expectNoMsg("9s");
  assert.deepEqual(await fsm.ask("get"), ["open", 1, false]);
  await kit.expectNoMsg(9999); // the message began the wait again
  await kit.expectMsg("open>locked:1", { max: 1 });
  await kit.expectNoMsg("1 day");
});

Deno.test("the first state times out too, and forMax replaces a time-out once", async () => {
  await using kit = await virtualKit();
  const fsm = kit.actorOf(() => new Turnstile(kit.ref, "open"));
  await kit.expectMsg("open>locked:0", { max: "10s" });
  fsm.tell("pass");
  await kit.expectMsg("locked>open:0");
  await kit.expectNoMsg("59m");
  fsm.tell("start");
  fsm.tell("cancel");
  await kit.expectMsg("open>locked:0", { max: "10s" });
});

Deno.test("a state still times out after a handler that threw is resumed", async () => {
  await using kit = await virtualKit("", CRASHES);
  const supervision = new OneForOneStrategy({ decider: () => "resume" });
  kit.actorOf(() => new Turnstile(kit.ref, "open"), { supervision }).tell("crash");
  await kit.expectMsg("open>locked:0", { max: "10s" });
});

Deno.test("named timers outlast a transition, replace one another, and can be cancelled", async () => {
  await using kit = await virtualKit();
  const fsm = kit.actorOf(() => new Turnstile(kit.ref));
  fsm.tell("start");
  fsm.tell("again");
  await kit.expectMsg("locked>locked:0");
  assert.deepEqual(await kit.receiveN(2, { max: "8s" }), ["tick", "tick"]);
  assert.deepEqual(await fsm.ask("get"), ["locked", 0, true]);
  fsm.tell("once");
  await kit.expectMsg("tick", { max: "1s" });
  fsm.tell("start");
  fsm.tell("cancel");
  await kit.expectNoMsg("1 hour");
});

Deno.test("an async handler finishes before the next message", async () => {
  await using kit = await virtualKit();
  const fsm = kit.actorOf(() => new Turnstile(kit.ref));
  fsm.tell("slow");
  assert.deepEqual(await fsm.ask("get"), ["locked", 99, false]);
});

Deno.test("subscribers follow transitions and restarts until they unsubscribe or stop", async () => {
  await using kit = await virtualKit("", CRASHES);
  const fsm = kit.actorOf(() => new Turnstile(kit.probe().ref)), quitter = kit.probe();
  fsm.tell(new SubscribeTransitions(quitter.ref));
  await quitter.expectMsg(new CurrentState(fsm, "locked"));
  kit.watch(quitter.ref);
  kit.system.stop(quitter.ref);
  await kit.expectTerminated(quitter.ref);
  kit.system.eventStream.subscribe(kit.ref, DeadLetter);
  for (const message of [new SubscribeTransitions(kit.ref), "pass", "crash"]) fsm.tell(message);
  await kit.expectMsg(new CurrentState(fsm, "locked"));
  await kit.expectMsg(new Transition(fsm, "locked", "open"));
  await kit.expectMsg(new CurrentState(fsm, "locked"));
  fsm.tell(new UnsubscribeTransitions(kit.ref));
  fsm.tell("pass");
  await kit.expectNoMsg("1s");
});

Deno.test("an FSM reports what no handler takes, and stops with its last data", async () => {
  await using kit = await virtualKit();
  kit.system.eventStream.subscribe(kit.ref, UnhandledMessage);
  const fsm = kit.actorOf(() => new Turnstile(kit.ref));
  kit.send(fsm, "what");
  await kit.expectMsg(new UnhandledMessage("what", kit.ref, fsm));
  fsm.tell("stop");
  await kit.expectMsg("stopped:-1");
});

Deno.test("a state with no handler, and a missing startWith, fail by name", async () => {
  await using kit = await virtualKit();
  kit.system.eventStream.subscribe(kit.ref, ActorCrashed);
  kit.actorOf(() => new Turnstile(kit.probe().ref)).tell("astray");
  await kit.expectMsgClass(ActorCrashed);
  kit.actorOf(() => new Turnstile(kit.probe().ref, "missing"));
  kit.actorOf(class Blank extends FSM<"a"> {});
  await kit.receiveN(2);
  const [astray, first, blank] = logged(kit, "ERROR");
  assert.match(astray, /Cannot enter state 'missing': it has no when\(…\); the states are 'locked', 'open'/);
  assert.match(first, /Cannot start .*Cannot enter state 'missing'/);
  assert.match(blank, /Cannot run Blank: call startWith/);
});
