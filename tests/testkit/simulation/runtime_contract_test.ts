// What actors rely on, whichever clock and dispatcher they run on.
import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { Actor, AskTimeoutError, Behaviors } from "@troupe/troupe";
import type { Runnable } from "../../../actor/runtime/dispatcher.ts";
import { realRuntime, type Runtime } from "../../../actor/runtime/runtime.ts";
import { loadConfig } from "../../../conf/load.ts";
import { createSystem } from "../../../extensions/actor_system.ts";
import { startSystem } from "../../../extensions/start_system.ts";
import { readSimulationSettings } from "../../../testkit/simulation/settings.ts";
import { Simulation } from "../../../testkit/simulation/simulation.ts";
import { trackingActors } from "../../../testkit/trace/running_actor.ts";

const loaded = await loadConfig({ ambient: false, config: "loglevel = OFF" });

function real() {
  const runtime = realRuntime(loaded.config);
  const close = () => {
    runtime.clock.close();
    runtime.dispatcher.close();
  };
  return { runtime, close };
}

function simulated(mode: "virtual" | "explored", seed: number) {
  const simulation = new Simulation(readSimulationSettings(loaded.config), { mode, seed });
  return { runtime: simulation.runtime(), close: () => simulation.close() };
}

const traced = ({ runtime, close }: ReturnType<typeof real>) => ({ runtime: trackingActors(runtime), close });

const ADAPTERS = {
  "real": () => [real()],
  "real, traced": () => [traced(real())],
  "virtual": () => [simulated("virtual", 0)],
  "seeded": () => Array.from({ length: 20 }, (_, seed) => simulated("explored", seed)),
};

function contract(name: string, check: (runtime: Runtime) => void | Promise<void>) {
  for (const [kind, open] of Object.entries(ADAPTERS)) {
    Deno.test(`${kind} runtime: ${name}`, async () => {
      for (const { runtime, close } of open()) {
        try {
          await check(runtime);
        } finally {
          close();
        }
      }
    });
  }
}

const after = ({ clock }: Runtime, delay: number) => new Promise<void>((resolve) => clock.schedule(delay, resolve));
const runnable = (run: (limit: number) => unknown): Runnable => ({
  nextRunnable: undefined,
  run: (limit) => (run(limit), 1),
});

contract("a timer fires neither synchronously nor early", async (runtime) => {
  for (const delay of [0, 0.5, 7]) {
    const start = runtime.clock.now();
    let fired = false;
    const done = after(runtime, delay).then(() => fired = true);
    await Promise.resolve();
    assert.equal(fired, false);
    await done;
    assert.ok(runtime.clock.now() >= start + delay);
  }
});

contract("timers fire once each, in the order of their deadlines", async (runtime) => {
  const fired: number[] = [];
  const chain = (left: number) => runtime.clock.schedule(1, () => fired.push(left) && left > 1 && chain(left - 1));
  await Promise.all([2, 4, 9].map((delay) => after(runtime, delay).then(() => fired.push(delay))));
  assert.deepEqual(fired.splice(0), [2, 4, 9]);
  chain(3);
  while (fired.length < 3) await after(runtime, 2);
  assert.deepEqual(fired, [3, 2, 1]);
});

contract("cancel says whether it stopped the timer", async (runtime) => {
  const fired: string[] = [];
  const cancelled = runtime.clock.schedule(1, () => fired.push("cancelled"));
  const kept = runtime.clock.schedule(1, () => fired.push("kept"));
  assert.deepEqual([cancelled.cancel(), cancelled.cancel()], [true, false]);
  await after(runtime, 3);
  assert.deepEqual(fired, ["kept"]);
  assert.equal(kept.cancel(), false);
});

contract("a timer can cancel another that is due at the same time", async (runtime) => {
  const cancels: boolean[] = [];
  const timers = [1, 0].map((other) => runtime.clock.schedule(1, () => cancels.push(timers[other].cancel())));
  await after(runtime, 3);
  assert.deepEqual(cancels, [true]);
});

contract("an infinite delay never falls due", async (runtime) => {
  const timer = runtime.clock.schedule(Infinity, () => {});
  await after(runtime, 1);
  await new Promise((resolve) => setTimeout(resolve, 0));
  assert.ok(Number.isFinite(runtime.clock.now()));
  assert.equal(timer.cancel(), true);
});

contract("hold settles as its work does", async (runtime) => {
  assert.equal(await runtime.clock.hold(Promise.resolve(7)), 7);
  await assert.rejects(runtime.clock.hold(Promise.reject(new Error("lost"))), /lost/);
  await after(runtime, 1);
});

contract("a closed clock drops its timers and takes no more", async (runtime) => {
  let fired = 0;
  const before = runtime.clock.schedule(0, () => fired++);
  runtime.clock.close();
  const later = runtime.clock.schedule(0, () => fired++);
  await new Promise((resolve) => setTimeout(resolve, 1));
  assert.deepEqual([fired, before.cancel(), later.cancel()], [0, false, false]);
});

contract("random numbers are from 0 up to 1, and spread out", ({ random }) => {
  const tenths = new Set(Array.from({ length: 1000 }, () => Math.floor(random() * 10)));
  assert.deepEqual([...tenths].sort(), [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
});

contract("each dispatch gives one turn, later, outside the caller's async context", async (runtime) => {
  const context = new AsyncLocalStorage<string>();
  const turns: unknown[] = [];
  context.run("test", () => {
    for (let i = 0; i < 3; i++) runtime.dispatcher.dispatch(runnable((n) => turns.push([n >= 1, context.getStore()])));
  });
  assert.deepEqual(turns, []);
  while (turns.length < 3) await after(runtime, 1);
  await after(runtime, 1);
  assert.deepEqual(turns, Array(3).fill([true, undefined]));
});

contract("a runnable that never stops starves neither another nor the event loop", async (runtime) => {
  const spinner: Runnable = runnable(() => runtime.dispatcher.dispatch(spinner));
  runtime.dispatcher.dispatch(spinner);
  await new Promise((resolve) => runtime.dispatcher.dispatch(runnable(resolve)));
  await new Promise((resolve) => setTimeout(resolve, 0));
});

contract("nothing runs after the dispatcher is closed", async (runtime) => {
  let turns = 0;
  runtime.dispatcher.dispatch(runnable(() => turns++));
  runtime.dispatcher.close();
  runtime.dispatcher.dispatch(runnable(() => turns++));
  await after(runtime, 1);
  assert.equal(turns, 0);
});

contract("an actor handles one message at a time, in each sender's order, and asks time out", async (runtime) => {
  await using system = (await startSystem("contract", { loaded, createSystem, runtime })).system;
  const seen: Record<string, number[]> = { a: [], b: [] };
  const all = Promise.withResolvers<void>();
  let inside = 0, most = 0;
  class Sink extends Actor<[string, number]> {
    async receive([name, n]: [string, number]) {
      most = Math.max(most, ++inside);
      await (n % 4 === 0 ? system.scheduler.sleep(1) : null);
      inside--;
      seen[name].push(n);
      if (seen.a.length + seen.b.length === 16) all.resolve();
    }
  }
  const sink = system.actorOf(Sink);
  const numbers = [0, 1, 2, 3, 4, 5, 6, 7];
  for (const name of ["a", "b"]) {
    const relay = system.actorOf(Behaviors.receive((n: number) => sink.tell([name, n])));
    numbers.forEach((n) => relay.tell(n));
  }
  await all.promise;
  assert.deepEqual({ ...seen, most }, { a: numbers, b: numbers, most: 1 });
  await assert.rejects(system.actorOf(Behaviors.receive(() => {})).ask("hello", { timeout: 2 }), AskTimeoutError);
});
