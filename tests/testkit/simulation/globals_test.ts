import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { ActorSystem, Behaviors } from "@troupe/troupe";
import { explore, type TestKit } from "@troupe/troupe/testkit";
import { userCallerAmong } from "../../../testkit/simulation/user_code.ts";
import { capturePrinted, failureOf, HOUR, kitIn, QUIET, realWork } from "./support.ts";

const START = Date.UTC(2030, 0, 1);
const SIMULATED = { ambient: false, config: "test { globals = simulated, strict = on, progress-interval = 1h }" };

const snapshot = () => [
  ...[Math.random, Date, Date.now, Date.prototype.constructor, performance.now, crypto.randomUUID],
  ...[crypto.getRandomValues, setTimeout, clearTimeout, setInterval, clearInterval],
];

const uses: Record<string, () => unknown> = {
  "Math.random": () => Math.random(),
  "Date.now": () => Date.now(),
  "new Date()": () => new Date(),
  "Date()": () => Date(),
  "crypto.randomUUID": () => crypto.randomUUID(),
  "setTimeout": () => clearTimeout(setTimeout(() => {})),
  "setInterval": () => clearInterval(setInterval(() => {})),
};

for (const [name, use] of Object.entries(uses)) {
  Deno.test(`${name} in a simulation gets one warning, which names the line`, async () => {
    const inActor = async (kit: TestKit) => {
      kit.send(kit.actorOf(Behaviors.receive(async (go, sender) => sender.tell((await null, use(), use(), go)))), "go");
      await kit.expectMsg("go");
    };
    using printed = capturePrinted();
    await explore({ ...QUIET, runs: 3 }, use);
    await explore({ ...QUIET, runs: 3 }, inActor);
    await using kit = await kitIn("virtual");
    await inActor(kit);
    assert.equal(printed.lines.length, 3);
    for (const line of printed.lines) {
      assert.ok(line.startsWith(`${name} was called in a simulation`), line);
      assert.match(line, /globals_test\.ts:\d+.*test\.globals = simulated/);
    }
  });
}

Deno.test("there is no warning for a fixed date, for code outside the simulation, or when unchecked", async () => {
  using printed = capturePrinted();
  const outside = AsyncLocalStorage.snapshot();
  await explore({ ...QUIET, runs: 2 }, (kit) => {
    assert.ok(new Date(0).constructor === Date && new Date(0) instanceof Date);
    kit.system.log.warning("a line with a time");
    outside(() => Math.random());
  });
  await explore({ ambient: false, runs: 2, config: "test.globals = unchecked" }, () => Math.random());
  assert.deepEqual(printed.lines, []);
});

Deno.test("the globals are restored after a pass, a failure and kits that overlap", async () => {
  const before = snapshot();
  await explore({ ...SIMULATED, runs: 2 }, () => assert.notDeepEqual(snapshot(), before));
  await failureOf(SIMULATED, () => assert.fail());
  const first = await kitIn("virtual", SIMULATED.config), second = await kitIn("manual", SIMULATED.config);
  await first.close();
  assert.equal(Date.now(), START);
  await second.close();
  assert.deepEqual(snapshot(), before);
  assert.equal(Object.hasOwn(crypto, "randomUUID"), false);
});

Deno.test("simulated random values follow the seed", async () => {
  const draws = async () => {
    const seen: string[] = [];
    await explore({ ...SIMULATED, runs: 5 }, () => {
      seen.push(`${Math.random()}`, crypto.randomUUID(), crypto.getRandomValues(new Uint32Array(2)).join());
    });
    return seen;
  };
  const seen = await draws();
  assert.deepEqual(await draws(), seen);
  assert.equal(new Set(seen).size, 15);
  assert.match(seen[1], /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);
  const flaky = () => assert.ok(Math.random() > 0.07), { seed, message } = await failureOf(SIMULATED, flaky);
  assert.doesNotMatch(message, /may not replay/);
  await failureOf({ ...SIMULATED, replay: seed }, flaky);
});

Deno.test("simulated timers and dates follow the clock, and keep the host's order", async () => {
  const body = async () => {
    const seen: unknown[] = [], start = performance.now();
    for (const letter of "abc") setTimeout((text) => seen.push(text), 10, letter);
    clearTimeout(setTimeout(() => seen.push("cleared"), 10));
    clearTimeout(Number(setTimeout(() => seen.push("cleared by its number"), 5)));
    const ticker = setInterval(() => seen.push(Date.now() - START) === 5 && clearInterval(ticker), 20);
    await new Promise((resolve) => setTimeout(resolve, HOUR));
    assert.deepEqual(seen, ["a", "b", "c", 20, 40]);
    assert.deepEqual([new Date().toISOString(), performance.now() - start], ["2030-01-01T01:00:00.000Z", HOUR]);
    setInterval(() => {}, 1);
  };
  await explore({ ...SIMULATED, runs: 30 }, body);
  await using _kit = await kitIn("virtual", SIMULATED.config);
  await body();
});

Deno.test("an assertion that fails in a simulated timer fails the run", async () => {
  const { message } = await failureOf(SIMULATED, async (kit) => {
    setTimeout(() => assert.fail("in the timer"), 5);
    await kit.clock.advance(10);
  });
  assert.match(message, /in the timer/);
});

Deno.test("a real system keeps real time beside a kit with simulated globals", async () => {
  await using system = await ActorSystem.create("real", { ambient: false });
  const sleep = system.scheduler.sleep(5);
  await using kit = await kitIn("manual", SIMULATED.config);
  await Promise.all([sleep, system.scheduler.sleep(5), kit.clock.hold(realWork(1))]);
  assert.notEqual(Math.floor(system.scheduler.now()), START);
  assert.equal(Date.now(), START);
});

Deno.test("fake timers that were installed meanwhile are left in place", async () => {
  const { random } = Math, fake = () => 0.5, kit = await kitIn("virtual");
  Math.random = fake;
  await kit.close();
  const after = Math.random;
  Math.random = random;
  assert.equal(after, fake);
});

Deno.test("a library counts as the user's code, unless one of Troupe's drivers called it", () => {
  const root = new URL("../../../", import.meta.url).href, library = "file:///app/node_modules/pg/client.js:1:1";
  const [user, driver, cell] = ["file:///app/a.ts", `${root}extensions/database/pool.ts`, `${root}actor/cell/cell.ts`]
    .map((file) => `${file}:2:3`);
  assert.equal(userCallerAmong([user, driver]), user);
  assert.equal(userCallerAmong([library, user, driver]), library);
  assert.equal(userCallerAmong([library, cell]), library);
  for (const places of [[library, "node:events:1:1", driver, user], [cell, user], ["node:net:1:1", user], []]) {
    assert.equal(userCallerAmong(places), undefined);
  }
});
