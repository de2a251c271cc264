// What the faults of a node stand on.
import assert from "node:assert/strict";
import { Behaviors } from "@troupe/troupe";
import { TestActors, type TestKit } from "@troupe/troupe/testkit";
import { loadConfig } from "../../../conf/load.ts";
import { runSeeded } from "../../../testkit/explore/seeded_runs.ts";
import { simulatedCall } from "../../../testkit/simulation/faults/call.ts";
import type { SimulatedTime } from "../../../testkit/simulation/simulated_time.ts";
import { ArrivalOrder } from "../../../testkit/simulation/schedules.ts";
import { readSimulationSettings } from "../../../testkit/simulation/settings.ts";
import { Simulation } from "../../../testkit/simulation/simulation.ts";
import type { Task } from "../../../testkit/simulation/task.ts";
import { startKit } from "../../../testkit/test_kit.ts";

const loaded = await loadConfig({ ambient: false });

function onTwoNodes(name: string, body: (time: SimulatedTime, node: TestKit, other: TestKit) => Promise<void>) {
  Deno.test(name, () =>
    runSeeded(loaded.config, { runs: 20, shrink: false }, async (simulation) => {
      const time = simulation.join("node"), node = await startKit(loaded, {}, time);
      await using other = await startKit(loaded, {}, simulation.join("other"));
      await body(time, node, other);
    }));
}

/** Starts an actor, a timer, a sleep, a limit and a call, and returns the times at which each went on. */
function startWork(time: SimulatedTime, { system }: TestKit) {
  const start = time.now(), seen: number[] = [], note = () => void seen.push(time.now() - start);
  system.actorOf(Behaviors.receive(note)).tell("go");
  system.scheduler.scheduleOnce(5, note);
  system.scheduler.sleep(5).then(note);
  time.limit(5, note);
  simulatedCall(time, "write", note, { atomic: true });
  return seen;
}

onTwoNodes("a pause holds back all of one node until its end, and no other node", async (time, node, other) => {
  const seen = startWork(time, node);
  time.pause(100);
  time.pause(10);
  assert.equal(await other.actorOf(TestActors.echo).ask("alive", { timeout: 1 }), "alive");
  await other.clock.advance(200);
  assert.deepEqual(seen, [100, 100, 100, 100, 100]);
});

onTwoNodes("resume ends a pause early", async (time, node, other) => {
  const seen = startWork(time, node);
  time.pause(100);
  await other.clock.advance(20);
  time.resume();
  await other.clock.advance(0);
  assert.deepEqual(seen, [20, 20, 20, 20, 20]);
});

onTwoNodes("nothing of a killed node goes on, not even an ask that has its reply", async (time, node, other) => {
  const killer = node.actorOf(Behaviors.receive((_, sender) => {
    sender.tell("ok");
    seen = startWork(time, node);
    time.kill();
  }));
  let seen: number[] | undefined;
  killer.ask("die").then(() => seen!.push(-1));
  await other.clock.advance(200);
  assert.deepEqual(seen, []);
});

onTwoNodes("skew moves one clock, which never goes backwards, and leaves delays alone", async (time, node, other) => {
  const offset = () => node.system.scheduler.now() - other.system.scheduler.now();
  time.skew(500);
  assert.equal(offset(), 500);
  const before = node.clock.now();
  time.skew(-300);
  await node.system.scheduler.sleep(100);
  assert.deepEqual([node.clock.now(), offset()], [before, 400]);
  await other.clock.advance(1000);
  assert.equal(offset(), -300);
});

Deno.test("the code after an actor's await is scheduled with that actor's priority", async () => {
  const arrival = new ArrivalOrder<Task>();
  let current: Task | undefined;
  const order = { add: (task: Task) => arrival.add(task), take: () => current = arrival.take() };
  const simulation = new Simulation(readSimulationSettings(loaded.config), { mode: "explored", seed: 1, order });
  const kit = await startKit(loaded, {}, simulation.join()), steps: (Task | undefined)[] = [];
  await kit.actorOf(Behaviors.receive(async (go, sender) => {
    steps.push(current);
    await kit.system.scheduler.sleep(1);
    steps.push(current);
    sender.tell(go);
  })).ask("go");
  await kit.close();
  simulation.close();
  assert.ok(steps[1]!.resumes && steps[0]!.owner !== undefined);
  assert.equal(steps[1]!.owner, steps[0]!.owner);
});
