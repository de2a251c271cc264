// The faults that a seed chooses, in simulation. Each kind must expose its own kind of bug, and pass the fixed program.
import assert from "node:assert/strict";
import { type ActorRef, Behaviors } from "../../../mod.ts";
import { harnessOf } from "../../../testkit/kit/harness.ts";
import { ExplorationError, type FaultKind, TestActors } from "../../../testkit/mod.ts";
import { exploreNodes, type ExploreNodesOptions, type MultiNodeSpec } from "../../../testkit/multinode/mod.ts";

type Body = (spec: MultiNodeSpec) => unknown;

const COMMON = { roles: ["client", "db"], ambient: false, config: "test.strict = on", runs: 200 };

const explore = (options: Partial<ExploreNodesOptions>, body: Body) => exploreNodes({ ...COMMON, ...options }, body);

async function failureOf(options: Partial<ExploreNodesOptions>, body: Body): Promise<ExplorationError> {
  const error = await explore(options, body).then(() => assert.fail("the exploration passed"), (error) => error);
  if (!(error instanceof ExplorationError)) throw error;
  return error;
}

async function actorOn(spec: MultiNodeSpec, role: string, name: string) {
  return spec.system.actorSelection((await spec.node(role)).child("user", name));
}

async function askUntilAnswered(spec: MultiNodeSpec, role: string, name: string, message: unknown): Promise<unknown> {
  const actor = await actorOn(spec, role, name);
  for (;;) {
    try {
      return await actor.ask(message, { timeout: "500ms" });
    } catch {
      await spec.system.scheduler.sleep("50ms");
    }
  }
}

const bootEcho: Body = (spec) => spec.actorOf(TestActors.echo, "echo");

/** A register that answers a put before or after it has reached the disk. */
const bootRegister = (waitsForDisk: boolean): Body => (spec) =>
  spec.runOn("db", async () => {
    let value = await spec.storage.get("value");
    const register = Behaviors.receive(async (message: { type: string; value?: number }, sender: ActorRef) => {
      if (message.type === "get") return sender.tell(value ?? "nothing");
      const written = spec.storage.set("value", value = message.value);
      if (waitsForDisk) await written;
      sender.tell("ok");
    });
    spec.actorOf(register, "register");
  });

const putThenGet: Body = (spec) =>
  spec.runOn("client", async () => {
    await askUntilAnswered(spec, "db", "register", { type: "put", value: 1 });
    await spec.system.scheduler.sleep("100ms");
    assert.equal(await askUntilAnswered(spec, "db", "register", { type: "get" }), 1, "an acknowledged write is lost");
  });

const CRASHES = { kinds: ["crash"], crashable: ["db"] } as const;

Deno.test("a crash loses a write that was acknowledged before the disk, and the error says where", async () => {
  const options = { faults: { crashable: ["db"] }, boot: bootRegister(false) };
  const error = await failureOf(options, putThenGet);
  assert.deepEqual(error.faults.map(({ kind }) => kind), ["crash"]);
  assert.match(error.message.split("\n\n")[0], /crashed db at \d+ms, (after it|before its write)/);
  assert.match(error.message, /Node client failed: AssertionError: an acknowledged write is lost/);
  assert.match(error.trace.join("\n"), /fault: crashed db[^]*fault: restarted db/);
  for (const replay of [error.schedule, error.seed]) {
    assert.deepEqual((await failureOf({ ...options, replay }, putThenGet)).faults, error.faults);
  }
  await explore({ boot: bootRegister(false), runs: 20 }, putThenGet);
});

Deno.test("a node can crash after its very first reply has arrived, and before the next request", async () => {
  const boot: Body = (spec) => {
    let count = 0;
    spec.actorOf(Behaviors.receive((_, sender) => sender.tell(++count)), "counter");
  };
  const error = await failureOf({ faults: CRASHES, boot }, (spec) =>
    spec.runOn("client", async () => {
      const counter = await actorOn(spec, "db", "counter"), next = () => counter.ask("next").catch(() => "lost");
      const first = await next();
      await spec.system.scheduler.sleep("5s");
      assert.ok(first !== 1 || await next() !== 1, "the count went back");
    }));
  assert.match(error.faults[0].description, /^crashed db at \d+ms, after it delivered 1 to client$/);
});

Deno.test("a register that waits for its disk raises no alarm under every kind of fault", () =>
  explore({ faults: { crashable: ["db", "client"] }, boot: bootRegister(true), runs: 300 }, putThenGet));

Deno.test("a crash runs no hook, ends the body, and boots again at the same address with the same storage", async () => {
  let crashes = 0;
  const bootsOf = new WeakMap<object, number>();
  await explore({
    faults: CRASHES,
    runs: 60,
    boot: async (spec) => {
      const boots = (await spec.storage.get<number>("boots") ?? 0) + 1;
      await spec.storage.set("boots", boots);
      const address = await spec.storage.get("address") ?? `${spec.system.address}`;
      assert.equal(`${spec.system.address}`, address);
      await spec.storage.set("address", address);
      bootsOf.set(spec, boots);
      const postStop = () => void spec.storage.set("stopped", true);
      assert.equal(await spec.storage.get("stopped"), undefined);
      spec.actorOf(Behaviors.receive((message, sender) => sender.tell(message), { postStop }), "echo");
      if (boots > 1) crashes++;
    },
  }, async (spec) => {
    assert.equal(bootsOf.get(spec), 1, "the body runs only after the first boot");
    await spec.runOn("client", async () => {
      for (let count = 0; count < 5; count++) await askUntilAnswered(spec, "db", "echo", count);
    });
    await spec.enterBarrier("asked");
    await spec.enterBarrier("once more");
  });
  assert.ok(crashes > 10, `${crashes} restarts`);
});

Deno.test("the first node can crash, and the others still pass their barriers", async () => {
  let boots = 0;
  const faults = { kinds: ["crash"], crashable: ["client"] } as const;
  await explore(
    { roles: ["client", "db", "other"], faults, runs: 40, boot: (spec) => (boots++, bootEcho(spec)) },
    async (spec) => {
      for (const round of ["one", "two", "three"]) {
        await askUntilAnswered(spec, "client", "echo", round);
        await spec.enterBarrier(round);
      }
    },
  );
  assert.ok(boots > 3 * 40 + 10, `${boots} boots`);
});

Deno.test("no fault strikes, and no body begins, before every node has booted", async () => {
  const booted = new Set<string>();
  await explore({
    faults: { kinds: ["drop", "partition", "delay"] },
    runs: 30,
    async boot(spec) {
      booted.delete(spec.myself);
      bootEcho(spec);
      await spec.runOn("client", async () => {
        await spec.system.scheduler.sleep("1s");
        const echo = await actorOn(spec, "db", "echo");
        for (let count = 0; count < 20; count++) await echo.ask(count, { timeout: "30ms" });
      });
      booted.add(spec.myself);
    },
  }, () => assert.equal(booted.size, 2));
});

Deno.test("no fault duplicates or reorders the messages on a link", async () => {
  let losses = 0;
  await explore({ faults: { crashable: ["client"] }, runs: 100 }, async (spec) => {
    const heard: number[] = [];
    await spec.runOn("db", () => spec.actorOf(Behaviors.receive((number: number) => void heard.push(number)), "sink"));
    await spec.enterBarrier("deployed");
    await spec.runOn("client", async () => {
      const sink = await actorOn(spec, "db", "sink");
      for (let number = 0; number < 30; number++) {
        sink.tell(number);
        if (number % 3 === 0) await spec.system.scheduler.sleep(number);
      }
    });
    await spec.runOn("db", async () => {
      await spec.system.scheduler.sleep("10s");
      assert.deepEqual(heard, [...new Set(heard)].sort((a, b) => a - b));
      if (heard.length < 30) losses++;
    });
  });
  assert.ok(losses > 10 && losses < 90, `${losses} runs lost a message`);
});

const pingTenTimes = (max: string): Body => (spec) =>
  spec.runOn("client", async () => {
    const echo = await actorOn(spec, "db", "echo");
    for (let count = 0; count < 10; count++) assert.equal(await echo.ask("ping", { timeout: max }), "ping");
  });

const WORDS: [FaultKind, RegExp][] = [
  ["delay", /^delayed "ping" to (db from client|client from db) by [\d.]+m?s at \d+ms$/],
  ["drop", /^dropped "ping" to (db from client|client from db) at \d+ms$/],
  ["partition", /^partitioned .*(client.*db|db.*client).* for [\d.]+m?s at \d+ms, /],
  ["pause", /^paused (db|client) for [\d.]+m?s at \d+ms, /],
  ["slow", /^slowed db:.*echo by/],
];
for (const [kind, words] of WORDS) {
  Deno.test(`${kind} makes an ask with a short time-out fail`, async () => {
    const { faults } = await failureOf({ faults: { kinds: [kind] }, boot: bootEcho }, pingTenTimes("100ms"));
    assert.equal(faults.length, 1);
    assert.match(faults[0].description, words);
  });
}

Deno.test("faults that only delay lose nothing, and extend the testkit's limits and the barriers", () =>
  explore(
    { faults: { kinds: ["slow", "delay", "pause", "skew"], longest: "3s" }, boot: bootEcho },
    async (spec) => {
      const echo = await actorOn(spec, spec.isNode("db") ? "client" : "db", "echo");
      for (let count = 0; count < 5; count++) {
        spec.send(echo, count);
        await spec.expectMsg(count, { max: "100ms" });
        await spec.enterBarrier(`round ${count}`, { max: "100ms" });
      }
    },
  ));

Deno.test("a partition is sometimes one-way, and sometimes isolates a node", async () => {
  const shapes = new Set<string>();
  const options = { roles: ["client", "db", "other"], faults: { kinds: ["partition"] }, boot: bootEcho } as const;
  for (let seed = 0; seed < 80; seed++) {
    await explore({ ...options, replay: seed, shrink: false }, pingTenTimes("100ms")).catch(({ faults }) => {
      for (const { description } of faults) {
        shapes.add(`${/one way/.test(description)} ${/all others/.test(description)}`);
      }
    });
  }
  assert.equal(shapes.size, 4);
});

Deno.test("skew sets a node's clock ahead or behind, by no more than longest, and never backwards", async () => {
  const signs = new Set<number>();
  const boot: Body = (spec) =>
    spec.actorOf(Behaviors.receive((_, sender) => sender.tell(spec.system.scheduler.now())), "clock");
  await explore({ faults: { kinds: ["skew"], max: 1 }, boot, runs: 100 }, (spec) =>
    spec.runOn("client", async () => {
      const clock = await actorOn(spec, "db", "clock");
      for (let count = 0, last = 0; count < 10; count++) {
        const theirs = await clock.ask("now") as number, offset = theirs - spec.clock.now();
        assert.ok(theirs >= last && Math.abs(offset) <= 2010);
        if (Math.abs(offset) > 10) signs.add(Math.sign(offset));
        last = theirs;
        await spec.system.scheduler.sleep("1s");
      }
    }));
  assert.equal(signs.size, 2);
});

Deno.test("a node that is not crashable never crashes", async () => {
  let boots = 0;
  const boot: Body = (spec) => (boots += Number(spec.isNode("db")), bootRegister(false)(spec));
  await explore({ faults: { kinds: ["crash"], crashable: ["client"] }, runs: 50, boot }, putThenGet);
  assert.equal(boots, 50);
});

Deno.test("a boot that fails after a crash fails the run, even when every body has ended", async () => {
  const boot: Body = async (spec) => {
    assert.equal(await spec.storage.get("booted"), undefined, "cannot recover");
    await spec.storage.set("booted", true);
    bootEcho(spec);
  };
  const { message } = await failureOf(
    { faults: CRASHES, boot },
    (spec) => spec.runOn("client", async () => void await (await actorOn(spec, "db", "echo")).ask(1).catch(() => {})),
  );
  assert.match(message, /Node db failed in step "boot": AssertionError: cannot recover/);
});

Deno.test("a scripted blackhole outlives a crash, and a crashed node can still be shut down", () =>
  explore({ faults: CRASHES, boot: bootEcho, runs: 60 }, (spec) =>
    spec.runOn("client", async () => {
      const echo = await actorOn(spec, "db", "echo");
      for (let count = 0; count < 5; count++) echo.tell(count);
      await spec.system.scheduler.sleep("10ms");
      await spec.testConductor.blackhole("db", "client", "both");
      await spec.system.scheduler.sleep("3s");
      await spec.testConductor.passThrough("client", "db", "send");
      await assert.rejects(echo.ask("anyone?"));
      await spec.testConductor.passThrough("db", "client", "both");
      await askUntilAnswered(spec, "db", "echo", "again");
      for (let count = 0; count < 5; count++) echo.tell(count);
      await spec.system.scheduler.sleep("3ms");
      await spec.testConductor.shutdown("db");
      await spec.system.scheduler.sleep("3s");
      await assert.rejects(echo.ask("anyone?"));
    })));

Deno.test("a node that crashes as the last body ends still boots again, and the run ends", () =>
  explore(
    { faults: { kinds: ["crash"], crashable: ["client"] }, boot: bootEcho },
    (spec) => spec.runOn("client", () => askUntilAnswered(spec, "db", "echo", "once")),
  ));

Deno.test("nothing leaves a node after its crash, but what it sent earlier in the same step does", async () => {
  const outcomes = new Set<string>();
  const heard: Record<string, unknown[]> = {};
  let client: ActorRef;
  await explore({
    faults: { ...CRASHES, max: 1 },
    async boot(spec) {
      const isFirstBoot = await spec.storage.get("booted") === undefined;
      await spec.storage.set("booted", true);
      if (isFirstBoot) heard[spec.myself] = [];
      const actor = Behaviors.receive((message, sender) => {
        heard[spec.myself].push(message);
        if (message === "go") ["one", "two"].forEach((reply) => sender.tell(reply));
        else if (message === "hello") sender.tell(message);
      });
      const ref = spec.actorOf(actor, "actor");
      if (spec.isNode("client")) client = ref;
    },
  }, (spec) =>
    spec.runOn("client", async () => {
      await askUntilAnswered(spec, "db", "actor", "hello");
      (await actorOn(spec, "db", "actor")).tell("go", client);
      await spec.system.scheduler.sleep("1s");
      if (heard.db.includes("go")) outcomes.add(heard.client.join());
    }));
  assert.deepEqual([...outcomes].sort(), ["", "one", "one,two"]);
});

Deno.test("a paused node's body does not pass a barrier until the pause is over", () =>
  explore({ runs: 10 }, async (spec) => {
    const start = spec.clock.now();
    await spec.runOn("client", async () => {
      await spec.system.scheduler.sleep("100ms");
      await spec.testConductor.pause("db", "5s");
    });
    await spec.enterBarrier("paused");
    assert.equal(spec.clock.now() - start > 5000, spec.isNode("db"));
  }));

Deno.test("a write survives a crash exactly if it had resolved", async () => {
  let resolved = 0, losses = 0, started = 0;
  await explore({
    runs: 30,
    async boot(spec) {
      if (!spec.isNode("db")) return;
      const stored = await spec.storage.get("count");
      if (stored === undefined) return await spec.storage.set("count", resolved = started = 0);
      await spec.system.scheduler.sleep("1s");
      assert.equal(await spec.storage.get("count"), resolved);
      assert.equal(stored, resolved);
      losses += started - resolved;
    },
  }, async (spec) => {
    await spec.runOn("db", async () => {
      for (;;) await spec.storage.set("count", ++started).then(() => resolved++);
    });
    await spec.system.scheduler.sleep("100ms");
    await spec.testConductor.restart("db");
  });
  assert.equal(losses, 30);
});

Deno.test("a crashed node's body cannot use the conductor, even if a promise of its own wakes it", async () => {
  let wake: (() => void) | undefined, tries = 0;
  const boot: Body = async (spec) => {
    if (await spec.storage.get("booted")) wake?.();
    await spec.storage.set("booted", true);
    bootEcho(spec);
  };
  await explore({ faults: { kinds: ["crash"], crashable: ["client"], max: 1 }, runs: 30, boot }, async (spec) => {
    await spec.runOn("client", async () => {
      const restarted = new Promise<void>((resolve) => wake = resolve);
      await Promise.race([
        restarted.then(() => (tries++, spec.testConductor.removeNode("db"))),
        pingTenTimes("1s")(spec),
      ]);
    });
    await spec.runOn("db", () => spec.system.scheduler.sleep("5s"));
    await spec.enterBarrier("db is still a member");
  });
  assert.ok(tries > 0);
});

Deno.test("a scripted throttle outlives a restart of its sender", () =>
  explore({ testTransport: true, boot: bootEcho, runs: 3 }, (spec) =>
    spec.runOn("client", async () => {
      await spec.testConductor.throttle("db", "client", "send", 1);
      await spec.testConductor.restart("db");
      const echo = await actorOn(spec, "db", "echo");
      await spec.within({ min: "200ms", max: "5s" }, () => echo.ask(new Uint8Array(30_000)));
    })));

Deno.test("what a node sends in the step in which a pause strikes waits for the end of the pause", () =>
  explore({ faults: { kinds: ["pause"], max: 1 }, boot: bootEcho }, async (spec) => {
    await spec.runOn("client", async () => {
      const echo = await actorOn(spec, "db", "echo"), plan = harnessOf(spec.system).time.faults!;
      for (let count = 0; count < 10; count++) {
        const before = plan.started.length, start = spec.clock.now();
        await echo.ask("ping");
        const [fault] = plan.started.slice(before);
        if (fault?.description.startsWith("paused db")) assert.ok(spec.clock.now() - start >= fault.duration);
      }
    });
  }));
