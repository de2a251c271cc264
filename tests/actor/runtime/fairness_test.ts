import assert from "node:assert/strict";
import { Actor, type ActorRef, Behaviors, OneForOneStrategy } from "@troupe/troupe";
import { recipientOf } from "../../../actor/actor_ref.ts";
import type { Cell } from "../../../actor/cell/cell.ts";
import { crash, echo, inside, openKit, openSystem, Puppet } from "../support.ts";

class Volley extends Actor<number> {
  receive(count: number, sender: ActorRef): unknown {
    return sender.tell(count + 1, this.self);
  }
}

class AsyncVolley extends Volley {
  override async receive(count: number, sender: ActorRef) {
    await Promise.resolve();
    super.receive(count, sender);
  }
}

// Starvation would hang these tests; they assert no time.
for (const Player of [Volley, AsyncVolley]) {
  Deno.test(`${Player.name} for ever starves neither timers, I/O, other actors nor terminate`, async () => {
    const system = await openSystem();
    system.actorOf(Player).tell(0, system.actorOf(Player));
    await system.scheduler.sleep("10ms");
    await new Promise((resolve) => setTimeout(resolve, 10));
    assert.ok((await Deno.stat(new URL(import.meta.url))).isFile);
    assert.equal(await system.actorOf(echo).ask("my turn"), "my turn");
    await system.terminate();
    assert.ok(system.isTerminated);
  });
}

Deno.test("asks in a loop, and restarts in a loop, do not starve a timer", async () => {
  await using system = await openSystem();
  system.actorOf(crash(), { supervision: new OneForOneStrategy({ decider: () => "restart" }) });
  const ref = system.actorOf(echo);
  let hasFired = false;
  system.scheduler.scheduleOnce("10ms", () => hasFired = true);
  while (!hasFired) assert.equal(await ref.ask(1), 1);
});

Deno.test("an actor with a long queue gives way after actor.throughput messages", async () => {
  await using system = await openSystem("actor.throughput = 3");
  const order: string[] = [];
  const [busy, other] = [1, 2].map(() => system.actorOf(Behaviors.receive((name: string) => void order.push(name))));
  await system.actorOf(echo).ask("both have started");
  for (let i = 0; i < 100; i++) busy.tell("busy");
  other.tell("other");
  await inside(system.actorOf(Puppet), () => {});
  assert.ok([1, 2, 3].includes(order.indexOf("other")), `other ran at ${order.indexOf("other")}`);
});

Deno.test("a parent that waits for a slow child's postStop takes no turns meanwhile", async () => {
  await using kit = await openKit();
  const parent = kit.watch(kit.system.actorOf(Puppet));
  const { promise: released, resolve: release } = Promise.withResolvers<void>();
  const postStop = () => {
    kit.ref.tell("stopping");
    return released;
  };
  await inside(parent, ({ context }) => context.actorOf(Behaviors.receive(() => {}, { postStop })));
  kit.system.stop(parent);
  await kit.expectMsg("stopping");
  const cell = recipientOf(parent) as Cell;
  const run = cell.run.bind(cell);
  let turns = 0;
  cell.run = (limit) => (turns++, run(limit));
  parent.tell("a message does not wake it either");
  await kit.expectNoMsg("1s");
  assert.equal(turns, 0);
  release();
  await kit.expectTerminated(parent);
  assert.ok(turns > 0);
});

Deno.test("code after an await resumes within a few hundred messages, while other actors are never idle", async () => {
  await using system = await openSystem();
  let handled = 0;
  const rally = Behaviors.setup((context) =>
    Behaviors.receive((ball, sender) => (handled++, sender.tell(ball, context.self)))
  );
  system.actorOf(rally).tell("ball", system.actorOf(rally));
  const ref = system.actorOf(echo);
  for (let round = 0; round < 2000; round++) {
    const before = handled;
    await ref.ask(1);
    assert.ok(handled - before <= 256, `${handled - before} messages came first`);
  }
});
