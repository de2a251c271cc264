import assert from "node:assert/strict";
import { defineExtension, type ExtensionId } from "@troupe/troupe";
import { Counter } from "@troupe/troupe/extensions";
import { openSystem } from "../actor/support.ts";

Deno.test("an extension is created on demand, once for each system", async () => {
  await using a = await openSystem();
  await using b = await openSystem();
  assert.equal(a.hasExtension(Counter), false);
  assert.deepEqual([a, a, b].map((system) => Counter.get(system).increment()), [1, 2, 1]);
  assert.equal(a.hasExtension(Counter), true);
  const counts = await Counter.ready(a);
  assert.deepEqual([counts.increment("__proto__"), counts.value("other"), counts.value()], [1, 0, 2]);
});

Deno.test("ready waits for start, which runs once", async () => {
  await using system = await openSystem();
  const Slow = defineExtension("Slow", ({ scheduler }) => ({
    starts: 0,
    async start() {
      await scheduler.sleep(1);
      this.starts++;
    },
  }));
  assert.equal(Slow.get(system).starts, 0);
  await Promise.all([Slow.ready(system), Slow.ready(system)]);
  assert.equal(Slow.get(system).starts, 1);
});

Deno.test("a failed factory or start runs once, and gives the same error each time", async () => {
  await using system = await openSystem();
  const failure = new Error("no");
  const isFailure = (error: unknown) => error === failure;
  let runs = 0;
  const fail = () => {
    runs++;
    throw failure;
  };
  const BadFactory = defineExtension("BadFactory", fail);
  const BadStart = defineExtension("BadStart", () => ({ start: fail }));
  for (let i = 0; i < 2; i++) {
    assert.throws(() => BadFactory.get(system), isFailure);
    await assert.rejects(BadFactory.ready(system), isFailure);
    await assert.rejects(BadStart.ready(system), isFailure);
  }
  assert.deepEqual([runs, system.hasExtension(BadFactory)], [2, false]);
});

Deno.test("an async factory is refused, with the alternative", async () => {
  await using system = await openSystem();
  assert.throws(() => defineExtension("Eager", () => Promise.reject(1)).get(system), /Eager.*start\(\) method/);
});

Deno.test("a cycle of factories fails at once with the chain", async () => {
  await using system = await openSystem();
  const A: ExtensionId = defineExtension("A", (system) => B.get(system));
  const B: ExtensionId = defineExtension("B", (system) => A.get(system));
  assert.throws(() => A.get(system), /A -> B -> A/);
});

for (const pauses of [false, true]) {
  Deno.test(`a cycle of starts fails with the chain, ${pauses ? "after" : "before"} their first await`, async () => {
    await using system = await openSystem();
    const needing = (name: string, other: () => ExtensionId) =>
      defineExtension(name, () => ({
        async start() {
          if (pauses) await system.scheduler.sleep(1);
          await other().ready(system);
        },
      }));
    const A: ExtensionId = needing("A", () => B);
    const B: ExtensionId = needing("B", () => A);
    await assert.rejects(A.ready(system), /A -> B -> A/);
  });
}

Deno.test("disposal runs in reverse order, each extension before those that it uses", async () => {
  const system = await openSystem();
  const log: string[] = [];
  const noting = (name: string, start?: () => unknown) =>
    defineExtension(name, () => ({ start, [Symbol.asyncDispose]: () => Promise.resolve(log.push(name)) }));
  const Base = noting("Base");
  noting("First").get(system);
  await noting("UsesBase", () => Promise.resolve().then(() => Base.ready(system))).ready(system);
  noting("Last").get(system);
  await system.terminate();
  assert.deepEqual(log, ["Last", "UsesBase", "Base", "First"]);
});

Deno.test("a disposal that throws or hangs is reported, and the others still run", async () => {
  const system = await openSystem("actor.termination-timeout = 50ms");
  let wasDisposed = false;
  const disposals = {
    Good: () => wasDisposed = true,
    Hangs: () => new Promise(() => {}),
    Throws: () => JSON.parse("{"),
  };
  for (const [name, dispose] of Object.entries(disposals)) {
    defineExtension(name, () => ({ [Symbol.asyncDispose]: dispose })).get(system);
  }
  await assert.rejects(system.terminate(), /Cannot dispose extension Throws.*\n.*extension Hangs was not disposed/);
  assert.ok(wasDisposed);
});

Deno.test("a cycle through a factory and a start names both", async () => {
  await using system = await openSystem();
  const A: ExtensionId = defineExtension("A", (system) => [B.get(system)]);
  const B: ExtensionId = defineExtension("B", (system) => ({ start: () => A.get(system) }));
  A.get(system);
  await assert.rejects(B.ready(system), /A -> B -> A/);
});

Deno.test("an extension that uses another system's extension does not dispose it", async () => {
  await using other = await openSystem();
  const system = await openSystem();
  let disposals = 0;
  const Shared = defineExtension("Shared", () => ({ [Symbol.dispose]: () => disposals++ }));
  await defineExtension("User", () => ({ start: () => Shared.get(other) })).ready(system);
  await system.terminate();
  assert.equal(disposals, 0);
});
