import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { setImmediate } from "node:timers";
import { Behaviors } from "@troupe/troupe";
import { explore, TestActors, type TestKit } from "@troupe/troupe/testkit";
import { failureOf, kitIn, QUIET } from "../simulation/support.ts";

async function ordersOf(runs: number, body: (kit: TestKit, note: (name: string) => void) => Promise<unknown>) {
  const orders = new Set<string>();
  await explore({ ...QUIET, runs }, async (kit) => {
    let order = "";
    await body(kit, (name) => void (order += name));
    orders.add(order);
  });
  return orders;
}

const waits: Record<string, (kit: TestKit) => () => Promise<unknown>> = {
  ask: (kit) => {
    const echo = kit.actorOf(TestActors.echo);
    return () => echo.ask("hi");
  },
  call: (kit) => {
    const server = kit.actorOf(
      Behaviors.receive((m: { type: "get"; replyTo: { tell(n: number): void } }) => m.replyTo.tell(1)),
    );
    return () => server.call({ type: "get" } as never);
  },
};

for (const [name, prepare] of Object.entries(waits)) {
  Deno.test(`two actors that each await three ${name}s show all 20 orders`, async () => {
    const orders = await ordersOf(1000, async (kit, note) => {
      const wait = prepare(kit);
      const client = Behaviors.receive(async (name: string) => {
        for (let count = 0; count < 3; count++) await wait().then(() => note(name));
        kit.ref.tell("done");
      });
      for (const name of "AB") kit.actorOf(client).tell(name);
      await kit.receiveN(2);
    });
    assert.equal(orders.size, 20);
  });
}

Deno.test("actors resume from sleeps in any order, and an actor's turn can come between them", async () => {
  assert.deepEqual(await ordersAfter((kit) => kit.system.scheduler.sleep(1)), ["abc", "acb", "bac"]);
});

Deno.test("actors resume from held work in any order, and an actor's turn can come between them", async () => {
  assert.deepEqual(await ordersAfter((kit) => kit.system.scheduler.hold(Promise.resolve())), ["abc", "acb", "bac"]);
});

async function ordersAfter(wait: (kit: TestKit) => Promise<void>) {
  const orders = await ordersOf(200, async (kit, note) => {
    const third = kit.actorOf(Behaviors.receive(() => note("c")));
    const client = Behaviors.receive(async (name: string) => {
      await wait(kit);
      note(name);
      if (name === "a") third.tell("go");
    });
    for (const name of "ab") kit.actorOf(client).tell(name);
    await kit.clock.advance(1);
  });
  return [...orders].sort();
}

Deno.test("priorities reach across asks: one actor finishes 15 of them while another waits to resume", async () => {
  await failureOf({ runs: 300 }, async (kit) => {
    const echo = kit.actorOf(TestActors.echo);
    let count = 0;
    kit.actorOf(Behaviors.receive(async () => {
      for (; count < 15; count++) await echo.ask("busy");
    })).tell("go");
    kit.actorOf(Behaviors.receive(async () => {
      const before = count;
      await echo.ask("once");
      kit.ref.tell(count - before < 15);
    })).tell("go");
    await kit.expectMsg(true);
  });
});

Deno.test("the async functions of a test overtake each other", async () => {
  const orders = await ordersOf(300, (kit, note) => {
    const echo = kit.actorOf(TestActors.echo);
    return Promise.all([..."AB"].map(async (name) => {
      for (let count = 0; count < 3; count++) note(await echo.ask(name));
    }));
  });
  assert.ok(orders.has("AAABBB") && orders.has("ABBBAA"), [...orders].join());
});

Deno.test("asks that one caller sends together resume in the order of their replies", async () => {
  const orders = await ordersOf(100, async (kit, note) => {
    const echo = kit.actorOf(TestActors.echo);
    const askAll = () => Promise.all([..."abc"].map((name) => echo.ask<string>(name).then(note)));
    await askAll();
    kit.send(kit.actorOf(Behaviors.receive(async (_, sender) => sender.tell(await askAll()))), "go");
    await kit.receiveN(1);
  });
  assert.deepEqual([...orders], ["abcabc"]);
});

Deno.test("an ask that has its reply resumes although the system terminates first", async () => {
  await explore({ ...QUIET, runs: 100 }, async (kit) => {
    const last = kit.actorOf(Behaviors.receive((_, sender) => {
      sender.tell("bye");
      kit.system.terminate();
    }));
    assert.equal(await last.ask("stop"), "bye");
  });
});

Deno.test("in simulated time no caller's async context reaches another's handler, task or continuation", async () => {
  const body = async (kit: TestKit) => {
    const store = new AsyncLocalStorage<string>(), { scheduler } = kit.system;
    const report = (tenant: string) => kit.ref.tell([tenant, store.getStore() ?? tenant]);
    const careless = Behaviors.receive((tenant: string) => (report(tenant), store.enterWith(tenant)));
    for (const tenant of "abc") {
      store.run(tenant, () => {
        kit.actorOf(careless).tell(tenant);
        scheduler.scheduleOnce(5, () => (report(tenant), store.enterWith(tenant)));
        scheduler.sleep(5).then(() => report(tenant));
      });
    }
    for (const [tenant, seen] of await kit.receiveN(9) as string[][]) assert.equal(seen, tenant);
  };
  await explore({ ...QUIET, runs: 20 }, body);
  await using kit = await kitIn("virtual");
  await body(kit);
});

Deno.test("with propagate-context a trace still names the actor that sent each message", async () => {
  const { trace } = await failureOf({ config: "actor.propagate-context = on" }, async (kit) => {
    const relay = (name: string, next: { tell(message: unknown): void }) =>
      kit.actorOf(Behaviors.receive(async (message) => next.tell(await message)), name);
    relay("first", relay("second", kit.ref)).tell(1);
    await kit.expectMsg(2);
  });
  assert.deepEqual(trace.slice(0, 3).map((line) => line.slice(9)), [
    "(test) -> first: 1",
    "first -> second: 1",
    "second -> system/testActor: 1",
  ]);
});

Deno.test("code that awaits a setImmediate goes on before the clock moves", async () => {
  await explore({ ...QUIET, runs: 20 }, async (kit) => {
    const yielding = Behaviors.receive(async (go, sender) =>
      sender.tell(await new Promise((resolve) => setImmediate(resolve, go)))
    );
    kit.send(kit.actorOf(yielding), "go");
    await kit.expectMsg("go");
  });
});

Deno.test("an invariant is checked after the code that follows an await, before an actor can mend it", async () => {
  await failureOf({ runs: 1 }, async (kit) => {
    let isBroken = false;
    const mender = kit.actorOf(Behaviors.receive(() => void (isBroken = false)));
    kit.always("whole", () => !isBroken);
    await kit.system.scheduler.sleep(1);
    isBroken = true;
    mender.tell("mend");
  });
});

Deno.test("a loop that asks a stopped actor again and again is stopped as a livelock", async () => {
  const { message } = await failureOf({ config: "test.step-budget = 100, loglevel = OFF" }, async (kit) => {
    const gone = kit.watch(kit.actorOf(TestActors.echo));
    kit.system.stop(gone);
    await kit.expectTerminated(gone);
    while (!kit.system.isTerminating) await gone.ask("again").catch(() => {});
  });
  assert.match(message, /livelock/);
});
