// Small races that an ordinary run does not show. Each is a test body, as written (`fixed` false) and corrected.
import assert from "node:assert/strict";
import { Actor, type ActorRef, Behaviors } from "@troupe/troupe";
import { TestActors, type TestKit } from "@troupe/troupe/testkit";

export type Scenario = (kit: TestKit, fixed: boolean) => Promise<void>;

/** Passes its messages to `target` through `hops` actors, which in an ordinary run makes them arrive late. */
function through<M>(kit: TestKit, hops: number, target: ActorRef<M>): ActorRef<M> {
  if (hops === 0) return target;
  const relay = Behaviors.receive((message: M, sender) => target.forward(message, sender));
  return through(kit, hops - 1, kit.actorOf(relay));
}

type StoreCommand = "get" | { set: number } | { add: number };

class Store extends Actor<StoreCommand> {
  #value = 0;

  receive(command: StoreCommand, sender: ActorRef) {
    if (command !== "get") this.#value = "set" in command ? command.set : this.#value + command.add;
    sender.tell(this.#value, this.self);
  }
}

export const lostUpdate: Scenario = async (kit, fixed) => {
  const store = kit.actorOf(Store, "store");
  const client = Behaviors.receive(async (_: "increment", sender) => {
    if (fixed) await store.ask({ add: 1 });
    else await store.ask({ set: await store.ask<number>("get") + 1 });
    sender.tell("done");
  });
  kit.send(kit.actorOf(client, "alice"), "increment");
  const bob = kit.actorOf(client, "bob");
  const approver = kit.actorOf(TestActors.echo, "approver");
  await approver.ask("may bob?");
  await approver.ask("really?");
  kit.send(bob, "increment");
  await kit.receiveN(2);
  kit.send(store, "get");
  await kit.expectMsg(2);
};

const checkThenAct: Scenario = async (kit, fixed) => {
  let seats = 1;
  const desk = kit.actorOf(Behaviors.receive((request: "any left?" | "book" | "book if free", sender) => {
    if (request === "any left?") sender.tell(seats > 0 ? "free" : "full");
    else if (request === "book if free" && seats === 0) sender.tell("full");
    else sender.tell(--seats >= 0 ? "booked" : "overbooked");
  }));
  class Agent extends Actor<string> {
    receive(message: string) {
      if (message === "go") desk.tell(fixed ? "book if free" : "any left?", this.self);
      else if (message === "free") desk.tell("book", this.self);
      else kit.ref.tell(message);
    }
  }
  kit.actorOf(Agent).tell("go");
  through(kit, 4, kit.actorOf(Agent)).tell("go");
  await kit.expectMsgAllOf(["booked", "full"]);
};

const replyRacingTimeout: Scenario = async (kit, fixed) => {
  const worker = kit.actorOf(Behaviors.receive((_: "work", sender) => {
    kit.system.scheduler.scheduleOnce(20, sender, "result");
  }));
  class Gateway extends Actor<string> {
    #answered = false;
    receive(message: string) {
      if (message === "request") {
        worker.tell("work", this.self);
        this.context.timers.startSingleTimer("deadline", "timeout", 20);
      } else if (!this.#answered) {
        // The time-out marks the request as answered, but the result forgets to.
        this.#answered = fixed || message === "timeout";
        kit.ref.tell(message);
      }
    }
  }
  kit.actorOf(Gateway).tell("request");
  await kit.expectMsgAnyOf(["result", "timeout"]);
  await kit.expectNoMsg(20);
};

const overtaking: Scenario = async (kit, fixed) => {
  const store = kit.actorOf(Store);
  const validator = through(kit, 1, store);
  const writer = kit.probe();
  writer.send(validator, { set: 5 });
  kit.send(fixed ? validator : through(kit, 2, store), "get");
  await kit.expectMsg(5);
};

const restartLosingState: Scenario = async (kit, fixed) => {
  const saved = { total: 0 };
  class Tally extends Actor<number | "bad input" | "save" | "total"> {
    #total = saved.total;
    receive(message: number | "bad input" | "save" | "total", sender: ActorRef) {
      if (message === "bad input") throw new Error("bad input");
      if (message === "total") return sender.tell(this.#total);
      if (message !== "save") this.#total += message;
      if (fixed || message === "save") saved.total = this.#total;
      if (message === "save") sender.tell("saved");
    }
  }
  const tally = kit.actorOf(Tally);
  const importer = Behaviors.setup<string>((context) =>
    Behaviors.receive((step, sender) => {
      if (step === "save") return tally.forward("save", sender);
      tally.tell(3);
      context.self.forward("save", sender);
    })
  );
  kit.send(kit.actorOf(importer), "import");
  through(kit, 3, tally).tell("bad input");
  await kit.expectMsg("saved");
  assert.equal(await tally.ask("total"), 3);
};

/** Fails only if the consumer gets no turn while the producer takes 30. */
export const starvation: Scenario = async (kit, fixed) => {
  const consumer = kit.actorOf(
    Behaviors.receive((n: number, sender) => {
      if (n === 31) kit.ref.tell("all done");
      else if (fixed) sender.tell(n + 1);
    }),
    { mailboxCapacity: 30 },
  );
  const producer = Behaviors.setup<number>((context) => {
    const pacer = context.actorOf(Behaviors.receive((n: number) => context.self.tell(n)));
    return Behaviors.receive((n) => {
      consumer.tell(n, context.self);
      if (!fixed && n < 31) pacer.tell(n + 1);
    });
  });
  kit.actorOf(producer).tell(1);
  await kit.expectMsg("all done");
};

export const BUGS: Record<string, Scenario> = {
  "a lost update": lostUpdate,
  "check-then-act": checkThenAct,
  "a reply racing a time-out": replyRacingTimeout,
  "a message overtaking another through a third actor": overtaking,
  "a restart losing state": restartLosingState,
  "a starved consumer": starvation,
};
