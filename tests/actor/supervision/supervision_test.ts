import assert from "node:assert/strict";
import { inspect } from "node:util";
import {
  Actor,
  ActorInitializationError,
  type ActorRef,
  AllForOneStrategy,
  type Directive,
  OneForOneStrategy,
  PoisonPill,
  type SupervisorStrategy,
} from "@troupe/troupe";
import type { TestKit } from "@troupe/troupe/testkit";
import { crash, inside, openCrashingKit, Puppet } from "../support.ts";

/** Answers "count" with how many times this instance has been asked. */
class Counting extends Puppet {
  #count = 0;
  override other(_: unknown, sender: ActorRef) {
    sender.tell(++this.#count);
  }
}

async function family(kit: TestKit, strategy: SupervisorStrategy) {
  const parent = kit.system.actorOf(
    class extends Counting {
      override supervisorStrategy = strategy;
    },
  );
  const [child, sibling] = await inside(
    parent,
    ({ context }) => [context.actorOf(Counting), context.actorOf(Counting)],
  );
  await Promise.all([parent, child, sibling].map((ref) => ref.ask("count")));
  return { parent, child, sibling };
}

const countOf = (ref: ActorRef) => ref.ask("count").catch(() => "stopped");

const OUTCOMES = [
  // strategy, directive, then the next count of the child, its sibling and their parent
  [OneForOneStrategy, "resume", 2, 2, 2],
  [OneForOneStrategy, "restart", 1, 2, 2],
  [OneForOneStrategy, "stop", "stopped", 2, 2],
  [OneForOneStrategy, "escalate", "stopped", "stopped", 1],
  [AllForOneStrategy, "resume", 2, 2, 2],
  [AllForOneStrategy, "restart", 1, 1, 2],
  [AllForOneStrategy, "stop", "stopped", "stopped", 2],
] as const;

for (const [Strategy, directive, ...expected] of OUTCOMES) {
  Deno.test(`${Strategy.name} with ${directive} leaves the counts at ${expected.join(", ")}`, async () => {
    await using kit = await openCrashingKit();
    const { parent, child, sibling } = await family(kit, new Strategy({ decider: () => directive }));
    child.tell(crash());
    assert.deepEqual([await countOf(child), await countOf(sibling), await countOf(parent)], expected);
  });
}

const HOOKS = ["constructor", "preStart", "receive", "preRestart", "postRestart", "postStop"] as const;

for (const place of HOOKS) {
  for (const isAsync of place === "constructor" ? [false] : [false, true]) {
    Deno.test(`${isAsync ? "a rejection" : "a throw"} in ${place} reaches the supervisor once`, async () => {
      await using kit = await openCrashingKit();
      const failure = new Error(place);
      const at = (here: string) => {
        if (here !== place) return;
        if (!isAsync) throw failure;
        return kit.system.scheduler.sleep(5).then(crash(failure));
      };
      class Faulty extends Actor<string> {
        created = at("constructor");
        override preStart = () => at("preStart");
        override preRestart = () => at("preRestart");
        override postRestart = () => at("postRestart");
        override postStop = () => at("postStop");
        receive(message: string) {
          if (message === "restart") throw "restart";
          return at("receive");
        }
      }
      const seen: unknown[] = [];
      const decider = (error: unknown) => void (error === "restart" || seen.push(error));
      const ref = kit.watch(kit.system.actorOf(Faulty, { supervision: new OneForOneStrategy({ decider }) }));
      for (const message of ["restart", "work", PoisonPill]) ref.tell(message);
      await kit.expectTerminated(ref);
      const isStart = ["constructor", "preStart", "postRestart"].includes(place);
      assert.deepEqual(seen.map((error) => error instanceof ActorInitializationError), [isStart]);
      assert.equal(isStart ? (seen[0] as Error).cause : seen[0], failure);
    });
  }
}

Deno.test("a restart runs the hooks in order, stops the children first and keeps queued messages", async () => {
  await using kit = await openCrashingKit();
  const log: string[] = [];
  const note = async (entry: string) => {
    await kit.system.scheduler.sleep(10);
    log.push(entry);
  };
  class Child extends Puppet {
    override postStop = () => note("child postStop");
  }
  class Parent extends Actor<string> {
    child = this.context.watch(this.context.actorOf(Child, "same-name"));
    override preStart = () => note("preStart");
    override postStop = () => note("postStop");
    override async preRestart(error: unknown, message: string | undefined) {
      await note(`preRestart ${(error as Error).message} ${message}`);
      await super.preRestart(error, message);
    }
    receive(message: string, sender: ActorRef) {
      if (message === "bad") throw new Error("boom");
      sender.tell(message);
    }
  }
  const parent = kit.system.actorOf(Parent);
  for (const message of ["a", "bad", "b", "c"]) kit.send(parent, message);
  assert.deepEqual(await kit.receiveN(3), ["a", "b", "c"]);
  assert.deepEqual(log, ["preStart", "preRestart boom bad", "child postStop", "postStop", "preStart"]);
});

Deno.test("children that preRestart keeps are restarted", async () => {
  await using kit = await openCrashingKit();
  const parent = kit.system.actorOf(
    class extends Puppet {
      override preRestart() {}
    },
  );
  const child = await inside(parent, ({ context }) => context.actorOf(Counting));
  await child.ask("count");
  parent.tell(crash());
  await parent.ask("restarted");
  assert.equal(await child.ask("count"), 1);
});

Deno.test("an escalated failure that the grandparent resumes resumes the child too", async () => {
  await using kit = await openCrashingKit();
  const always = (directive: Directive) => ({ supervision: new OneForOneStrategy({ decider: () => directive }) });
  const parent = kit.system.actorOf(Puppet, always("resume"));
  const child = await inside(parent, ({ context }) => context.actorOf(Counting, always("escalate")));
  await child.ask("count");
  child.tell(crash());
  assert.equal(await child.ask("count"), 2);
});

Deno.test("a decider that throws, or returns nonsense, fails the supervisor", async () => {
  for (const decider of [crash(new Error("bad decider")), () => "retry" as Directive]) {
    await using kit = await openCrashingKit();
    const { parent, child } = await family(kit, new OneForOneStrategy({ decider }));
    child.tell(crash());
    assert.deepEqual([await countOf(child), await countOf(parent)], ["stopped", 1]);
  }
});

Deno.test("a parent that is awaiting its child still supervises it", async () => {
  await using kit = await openCrashingKit();
  const { parent, child } = await family(kit, new OneForOneStrategy());
  const count = await inside(parent, () => {
    child.tell(crash());
    return child.ask("count");
  });
  assert.equal(count, 1);
});

Deno.test("maxRetries counts only the restarts within the window", async () => {
  await using kit = await openCrashingKit();
  const { child } = await family(kit, new OneForOneStrategy({ maxRetries: 2, within: "1 minute" }));
  const outcomes = [];
  for (const pause of ["0s", "40s", "40s", "10s"]) {
    await kit.system.scheduler.sleep(pause);
    child.tell(crash());
    outcomes.push(await countOf(child));
  }
  assert.deepEqual(outcomes, [1, 1, 1, "stopped"]);
});

Deno.test("backoff doubles up to its maximum, and starts again after a quiet spell", async () => {
  await using kit = await openCrashingKit();
  const { scheduler } = kit.system;
  const { child } = await family(kit, new OneForOneStrategy({ backoff: { min: "100ms", max: "300ms" } }));
  const waits = [];
  for (const pause of [0, 0, 0, 0, 300]) {
    await scheduler.sleep(pause);
    const start = scheduler.now();
    child.tell(crash());
    await child.ask("count");
    waits.push(scheduler.now() - start);
  }
  assert.deepEqual(waits, [100, 200, 300, 300, 100]);
});

Deno.test("with backoff a failed start is retried, and a stop during the wait does not run postStop twice", async () => {
  await using kit = await openCrashingKit();
  let starts = 0;
  class Flaky extends Puppet {
    override preStart() {
      if (++starts < 3) throw new Error("not yet");
    }
    override postStop() {
      kit.ref.tell("postStop");
    }
  }
  const supervision = new OneForOneStrategy({ backoff: { min: "1s", max: "1 hour", randomFactor: 0.2 } });
  const ref = kit.watch(kit.system.actorOf(Flaky, { supervision }));
  assert.equal(await ref.ask("up"), "up");
  ref.tell(crash());
  await kit.expectMsg("postStop");
  kit.system.stop(ref);
  await kit.expectTerminated(ref, { max: "1ms" });
  assert.equal(starts, 3);
});

Deno.test("a failure escalated past the top terminates the system", async () => {
  await using kit = await openCrashingKit();
  kit.system.actorOf(Puppet, { supervision: new OneForOneStrategy({ decider: () => "escalate" }) }).tell(crash());
  await kit.system.whenTerminated;
  assert.ok(kit.system.isTerminated);
});

Deno.test("strategies refuse options that make no sense", () => {
  assert.throws(() => new OneForOneStrategy({ maxRetries: -1 }), /maxRetries -1/);
  assert.throws(() => new OneForOneStrategy({ backoff: { min: "2s", max: "1s" } }), /from 2s to 1s/);
  assert.throws(() => new OneForOneStrategy({ backoff: { min: 1, max: 2, randomFactor: NaN } }), /randomFactor NaN/);
});

Deno.test("a sibling's preRestart is not given the message that another actor failed on", async () => {
  await using kit = await openCrashingKit();
  const supervision = new AllForOneStrategy(), seen: Record<string, unknown> = {}, failing = crash();
  class Noting extends Puppet {
    override preRestart(_: unknown, message: unknown) {
      seen[this.self.path.name] = message;
    }
  }
  const refs = ["failed", "sibling"].map((name) => kit.system.actorOf(Noting, { name, supervision }));
  await refs[1].ask("started");
  refs[0].tell(failing);
  for (const ref of refs) await ref.ask("restarted");
  assert.deepEqual(seen, { failed: failing, sibling: undefined });
});

Deno.test("all-for-one counts retries and backoff for the group, whichever member fails", async () => {
  await using kit = await openCrashingKit();
  const strategy = new AllForOneStrategy({ maxRetries: 3, backoff: { min: "100ms", max: "1 hour" } });
  const { child, sibling } = await family(kit, strategy), outcomes = [];
  for (const failing of [child, sibling, child, sibling]) {
    const start = kit.clock.now();
    failing.tell(crash());
    outcomes.push([
      await countOf(failing),
      await countOf(failing === child ? sibling : child),
      kit.clock.now() - start,
    ]);
  }
  assert.deepEqual(outcomes, [[1, 1, 100], [1, 1, 200], [1, 1, 400], ["stopped", "stopped", 0]]);
});

Deno.test("a strategy may come from a getter, and one that throws fails the supervisor", async () => {
  for (
    const [get, expected] of [[() => new AllForOneStrategy(), [1, 1, 2]], [crash(), ["stopped", "stopped", 1]]] as const
  ) {
    await using kit = await openCrashingKit();
    const { parent, child, sibling } = await family(kit, new OneForOneStrategy());
    await inside(parent, (actor) => void Object.defineProperty(actor, "supervisorStrategy", { get }));
    child.tell(crash());
    assert.deepEqual([await countOf(child), await countOf(sibling), await countOf(parent)], expected);
  }
});

Deno.test("a parent that is restarting still supervises its children", async () => {
  await using kit = await openCrashingKit();
  const seen: unknown[] = [];
  const { parent, child } = await family(kit, new OneForOneStrategy({ decider: (error) => void seen.push(error) }));
  await inside(child, (actor) => void (actor.postStop = crash("in postStop")));
  parent.tell(crash());
  await countOf(parent);
  assert.deepEqual(seen, ["in postStop"]);
});

Deno.test("a restart waits for the default hooks, also when an override drops their promises", async () => {
  await using kit = await openCrashingKit();
  const log: unknown[] = [];
  class Forgetful extends Puppet {
    override preStart = () => kit.system.scheduler.sleep(5).then(() => log.push("opened"));
    override postStop = () => kit.system.scheduler.sleep(10).then(crash("cannot close"));
    override preRestart(error: unknown, message: unknown) {
      super.preRestart(error, message);
    }
    override postRestart(error: unknown) {
      super.postRestart(error);
    }
  }
  const supervision = new OneForOneStrategy({ decider: (error) => void log.push(error) });
  const ref = kit.system.actorOf(Forgetful, { supervision });
  ref.tell(crash("boom"));
  assert.deepEqual(await inside(ref, () => [...log]), ["opened", "boom", "cannot close", "opened"]);
});

Deno.test("an async factory or decider is refused, and its rejection is not left unhandled", async () => {
  await using kit = await openCrashingKit();
  const rejecting = (() => Promise.reject(new Error("late"))) as never;
  await kit.expectTerminated(kit.watch(kit.system.actorOf(rejecting)));
  assert.match(kit.logs.at(-1)!.message, /must return a new Actor.*do async work in preStart/);
  const { child } = await family(kit, new OneForOneStrategy({ decider: rejecting }));
  child.tell(crash());
  assert.equal(await countOf(child), "stopped");
});

Deno.test("whatever is thrown is logged and supervised, also what cannot be printed", async () => {
  await using kit = await openCrashingKit();
  const ref = kit.system.actorOf(Counting);
  const withMessage = (message: unknown) => Object.assign(new Error(), { message });
  const oddities = [null, Symbol(), withMessage(Object.create(null)), withMessage(Symbol()), {
    [inspect.custom]: crash(),
  }];
  for (const thrown of oddities) {
    ref.tell(crash(thrown));
    assert.equal(await countOf(ref), 1);
    assert.match(String(kit.logs.at(-1)), /will restart/);
  }
});
