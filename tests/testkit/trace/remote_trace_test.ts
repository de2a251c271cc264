import assert from "node:assert/strict";
import { Behaviors } from "@troupe/troupe";
import { Cluster } from "@troupe/troupe/extensions";
import { TestKit } from "@troupe/troupe/testkit";
import { markEnvelope } from "../../../actor/messaging/toolkit_traffic.ts";
import { remotingOf } from "../../../actor/remote/handle.ts";
import { MemoryNetwork } from "../../../actor/remote/transport/memory.ts";
import { loadConfig } from "../../../conf/load.ts";
import { createSystem } from "../../../extensions/actor_system.ts";
import { startSystem } from "../../../extensions/start_system.ts";
import { prepareForKit } from "../../../testkit/kit/harness.ts";
import { runSeeded } from "../../../testkit/explore/seeded_runs.ts";
import type { Simulation } from "../../../testkit/simulation/simulation.ts";
import { Trace } from "../../../testkit/trace/trace.ts";
import { traceLines } from "../../../testkit/trace/trace_text.ts";

const loaded = await loadConfig({ ambient: false, config: "remote.test-transport = on" });

async function startNode(simulation: Simulation, network: MemoryNetwork, name: string, system = name) {
  const time = simulation.join(name);
  const core = await startSystem(system, {
    loaded,
    createSystem,
    runtime: time.runtime,
    transport: (core) => network.transport(core),
    prepare: (core) => prepareForKit(core, time),
  });
  return new TestKit(core.system);
}

for (const target of ["ref", "selection"]) {
  Deno.test(`a message to a remote ${target} is traced once, from its real origin, or as dropped`, async () => {
    await runSeeded(loaded.config, { runs: 10 }, async (simulation) => {
      const network = new MemoryNetwork();
      await using a = await startNode(simulation, network, "a");
      await using b = await startNode(simulation, network, "b");
      const { path } = b.actorOf(Behaviors.receive((_, sender) => sender.tell("pong")), "server");
      const selection = a.system.actorSelection(path);
      const server = target === "ref" ? await selection.resolveOne() : selection;
      const before = simulation.trace!.events.length, { faults } = remotingOf(a.system)!;
      faults!.blackhole(b.system.address, "send");
      a.send(server, "ping");
      await a.expectNoMsg("1s");
      faults!.passThrough(b.system.address, "send");
      a.send(server, "ping");
      await a.expectMsg("pong");
      const events = simulation.trace!.events.slice(before);
      assert.deepEqual(traceLines(events).map((line) => line.slice(9)), [
        'a:system/testActor -> b:server dropped: "ping" (did not arrive)',
        'a:system/testActor -> b:server: "ping"',
        'b:server -> a:system/testActor: "pong"',
      ]);
      assert.ok(events[0].time < 1000, "the first ping is the dropped one");
    });
  });
}

Deno.test("a cluster's heartbeats stay out of the trace", async () => {
  await runSeeded(loaded.config, { runs: 1 }, async (simulation) => {
    const network = new MemoryNetwork();
    await using a = await startNode(simulation, network, "a", "shop");
    await using b = await startNode(simulation, network, "b", "shop");
    for (const { system } of [a, b]) await Cluster.get(system).join(a.system.address);
    await a.expectNoMsg("5s");
    const before = simulation.trace!.events.length;
    await a.expectNoMsg("1 minute");
    assert.equal(Cluster.get(b.system).state.members.length, 2);
    assert.deepEqual(traceLines(simulation.trace!.events.slice(before)), []);
  });
});

Deno.test("a departure is forgotten when it falls out of the trace", () => {
  const trace = new Trace(2, () => 0), actor = { node: "a", name: "x" };
  for (const key of ["old", "new", "new"]) trace.depart(key, key, actor, actor);
  assert.deepEqual(["old", "new", "new", "new"].map((key) => trace.arrive(key)?.from), [
    undefined,
    actor,
    actor,
    undefined,
  ]);
  assert.deepEqual([trace.events, trace.discarded], [[], 1]);
});

Deno.test("a message in an envelope is traced once, from its sender to the child that it is for", async () => {
  type Parcel = { type: "trace-test.parcel"; child: string; message: unknown };
  markEnvelope<Parcel>("trace-test.parcel", (parcel) => parcel);
  const office = Behaviors.setup<Parcel>((context) => {
    const desk = context.actorOf(Behaviors.ignore, "desk");
    return Behaviors.receive(({ message }) => desk.tell(message));
  });
  await runSeeded(loaded.config, { runs: 3 }, async (simulation) => {
    const network = new MemoryNetwork();
    await using a = await startNode(simulation, network, "a");
    await using b = await startNode(simulation, network, "b");
    a.system.actorSelection(b.actorOf(office, "office").path).tell({
      type: "trace-test.parcel",
      child: "desk",
      message: { n: 1 },
    });
    await a.clock.advance("1s");
    assert.deepEqual(traceLines(simulation.trace!.events).map((line) => line.slice(9)), [
      "a:(test) -> b:office/desk: {n: 1}",
    ]);
  });
});
