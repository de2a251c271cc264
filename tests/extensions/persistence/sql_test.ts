import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { DatabasePool, Journal } from "@troupe/troupe/extensions";
import { PostgresServer, testWithPostgres } from "../../support/postgres.ts";
import { PgBouncer, testWithPgBouncer } from "../../support/pgbouncer.ts";
import { temporaryFolder } from "../database/support.ts";
import { expectFailedRecovery, runContract } from "./contract.ts";
import { everyKindOfValue, List, newKit, newSystem, startList, storedEvents } from "./support.ts";

const range = (length: number) => Array.from({ length }, (_, n) => n);

const DROP_TABLES = ["events", "snapshots", "journal_format"].map((name) => `drop table if exists troupe_${name};`);

/** What holds in both databases. Each case starts with no tables. */
const CASES: Record<string, (config: object) => Promise<void>> = {
  async "events outlive the system, and plain SQL can read them"(config) {
    {
      await using app = await newSystem(config);
      await startList(app.system, "cart/1").persist({ item: "tea", odd: "\0", at: new Date(0) });
      assert.deepEqual(app.logs, []);
    }
    await using kit = await newKit(config);
    const rows = await DatabasePool.get(kit.system).executeQuery(
      `select persistence_id as id, sequence_number as number, event ->> 'item' as item,
      event -> 'at' ->> '${DatabasePool.get(kit.system).dialect === "sqlite" ? '$."$date"' : "$date"}' as at
      from troupe_events`,
    );
    assert.deepEqual(rows, [{ id: "cart/1", number: 1, item: "tea", at: "1970-01-01T00:00:00.000Z" }]);
    assert.equal((await startList(kit.system, "cart/1").state()).length, 1);
  },
  async "the writes and the recoveries of many actors share their statements"(config) {
    await using kit = await newKit(config);
    await Journal.ready(kit.system);
    const pool = DatabasePool.get(kit.system), before = pool.statistics().queries;
    await Promise.all(range(300).map((n) => startList(kit.system, `${n}`).persist(n)));
    assert.ok(pool.statistics().queries - before <= 20, `${pool.statistics().queries - before} statements`);
  },
  async "a write that the database refuses fails alone"(config) {
    await using app = await newSystem(config);
    await Journal.ready(app.system);
    await DatabasePool.get(app.system).executeQuery("create unique index once on troupe_events (cast(event as text))");
    await startList(app.system, "earlier").persist(5);
    const actors = range(9).map((n) => startList(app.system, `${n}`));
    await Promise.all(actors.map((actor) => actor.state()));
    const outcomes = await Promise.allSettled(actors.map((actor, n) => actor.persist(n)));
    assert.deepEqual(outcomes.flatMap(({ status }, n) => status === "rejected" ? [n] : []), [5]);
  },
  async "nodes that start at once create the tables once, and one of them wins each number"(config) {
    const apps = await Promise.all(range(4).map(() => newSystem(config)));
    try {
      await Promise.all(apps.map(({ system }) => DatabasePool.ready(system)));
      await Promise.all(apps.map(({ system }) => Journal.ready(system)));
      const acknowledged = await Promise.all(apps.flatMap(({ system }, node) =>
        range(3).map(async (id) => {
          const list = startList(system, `${id}`), events = [];
          for (const n of range(8)) {
            const pair = [`${id} ${node} ${n} a`, `${id} ${node} ${n} b`];
            events.push(...await list.persist(pair).then(() => pair, (error) => (assert.ok(error.isConflict), [])));
          }
          return events;
        })
      ));
      const stored = await Promise.all(range(3).map((id) => storedEvents(apps[0].system, `${id}`)));
      assert.deepEqual(stored.flat().sort(), acknowledged.flat().sort());
    } finally {
      await Promise.all(apps.map(({ system }) => system.terminate()));
    }
  },
  async "a newer format is refused by name, and left as it is"(config) {
    {
      await using app = await newSystem(config);
      await Journal.ready(app.system);
      await DatabasePool.get(app.system).executeQuery("update troupe_journal_format set version = 2");
    }
    const message = "names format 2, and this version of Troupe reads only format 1";
    await assert.rejects(newSystem({ ...config, extensions: ["Journal"] }), { message: new RegExp(message) });
    await using kit = await newKit(config);
    await expectFailedRecovery(kit, () => new List("a"), message);
    await DatabasePool.get(kit.system).executeQuery("update troupe_journal_format set version = version - 1");
    await startList(kit.system, "a").persist(1); // the failure to open was not remembered
  },
  async "an event that has been deleted stops the actor"(config) {
    await using kit = await newKit(config);
    await startList(kit.system, "a").persist(1, 2, 3, 4);
    for (const number of [3, 1]) {
      await DatabasePool.get(kit.system).executeQuery("delete from troupe_events where sequence_number = $1", [number]);
      await expectFailedRecovery(kit, () => new List("a"), `Cannot read event ${number} of "a": it is missing`);
    }
  },
  async "termination waits for the last snapshots"(config) {
    {
      await using app = await newSystem(config);
      await Promise.all(range(2100).map((n) => startList(app.system, `${n}`, { snapshotEvery: 1 }).persist(n)));
    }
    await using kit = await newKit(config);
    const rows = await DatabasePool.get(kit.system).executeQuery("select count(*) as count from troupe_snapshots");
    assert.deepEqual(rows, [{ count: 2100 }]);
  },
  async "a shared statement runs in no caller's async context"(config) {
    await using app = await newSystem(config);
    await Journal.ready(app.system);
    const caller = new AsyncLocalStorage<number>(), seen: unknown[] = [], pool = DatabasePool.get(app.system);
    const { executeQuery } = pool;
    pool.executeQuery = (...args) => (seen.push(caller.getStore()), executeQuery.apply(pool, args) as never);
    await Promise.all([1, 2].map((n) => caller.run(n, () => Journal.get(app.system).events(`${n}`))));
    assert.deepEqual(seen, [undefined]);
  },
  async "a write is a span in its writer's context, and so is its statement if it is not shared"(config) {
    await using app = await newSystem({ ...config, actor: { "propagate-context": true } });
    const caller = new AsyncLocalStorage<number>(), spans: string[] = [];
    const lists = [startList(app.system, "a"), startList(app.system, "b")];
    await Promise.all(lists.map((list) => list.state()));
    app.system.monitoring.observe({
      aroundOperation: ({ name }, run) => (spans.push(`${name} ${caller.getStore()}`), run()),
    });
    await caller.run(9, () => lists[0].persist(1));
    await Promise.all(lists.map((list, n) => caller.run(n, () => list.persist(2))));
    assert.deepEqual(spans.sort(), ["INSERT 9", "INSERT undefined", "persist 0", "persist 1", "persist 9"]);
  },
  async "format 1 opens, whole"(config) {
    await using kit = await newKit(config);
    const pool = DatabasePool.get(kit.system);
    const dump = Deno.readTextFileSync(new URL("fixtures/format_1.sql", import.meta.url));
    await pool.executeQuery(pool.dialect === "sqlite" ? dump : dump.replaceAll("text /* JSON */", "json"));
    const events = [{ item: "tea" }, everyKindOfValue(), "last"];
    assert.deepEqual(await storedEvents(kit.system, "cart/1"), events);
    const list = startList(kit.system, "cart/1", { snapshotEvery: 2 });
    assert.deepEqual(await list.run((actor) => [actor.state, actor.applied]), [events, 1]);
    await list.persist("more");
    assert.deepEqual(await Journal.get(kit.system).events("odd\0id"), [
      { sequenceNumber: 1, timestamp: Date.UTC(2030, 0, 1), event: 1 },
    ]);
  },
};

async function runCases(t: Deno.TestContext, uri: string) {
  const config = { database: { uri } };
  await t.step("keeps the contract", (t) => runContract(t, config));
  for (const [name, body] of Object.entries(CASES)) {
    await t.step(name, async () => {
      {
        await using app = await newSystem(config);
        await DatabasePool.get(app.system).executeQuery(DROP_TABLES.join(""));
      }
      await body(config);
    });
  }
}

Deno.test("the journal in SQLite", async (t) => {
  using folder = temporaryFolder();
  await runCases(t, `sqlite:${folder.path}/journal.db`);
});

testWithPgBouncer("the journal behind PgBouncer", async (t) => {
  await using server = await PostgresServer.create();
  await using bouncer = await PgBouncer.start(server, 2);
  await runContract(t, { database: { uri: bouncer.uri } });
});

testWithPostgres("the journal in PostgreSQL", async (t) => {
  await using server = await PostgresServer.create();
  await runCases(t, server.uri);

  await t.step("an account that may not create tables uses those that exist", async () => {
    await using owner = await newSystem({ database: { uri: server.uri } });
    await DatabasePool.get(owner.system).executeQuery(`create role clerk login password 'clerk';
      grant select, insert, update on troupe_events, troupe_snapshots, troupe_journal_format to clerk`);
    await using app = await newSystem({ database: { uri: `${server.uri}?user=clerk&password=clerk` } });
    await startList(app.system, "clerk").persist(1);
  });

  await t.step("a writer that passes the fence together with another loses to the primary key", async () => {
    await using app = await newSystem({ database: { uri: server.uri } });
    const pool = DatabasePool.get(app.system), list = startList(app.system, "race");
    await list.state();
    let lost!: Promise<void>;
    await pool.transaction(async (tx) => {
      await tx.executeQuery(`insert into troupe_events values ('race', 1, 0, '"winner"')`);
      lost = assert.rejects(list.persist("loser", "loser"), { isConflict: true });
      while ((await pool.executeQuery("select 1 from pg_locks where not granted")).length === 0);
    });
    await lost;
    assert.deepEqual(await list.state(), ["winner"]);
  });

  await t.step("a write that gets no answer has an unknown outcome, and holds up no other", async () => {
    await using app = await newSystem({ database: { uri: server.uri }, persistence: { timeout: "2s" } });
    await using lease = await DatabasePool.get(app.system).connection();
    await lease.executeQuery("begin; insert into troupe_events values ('blocked', 1, 0, '0')");
    const error = { isConflict: false, message: /no answer in 2s \(persistence\.timeout\)/ };
    await assert.rejects(startList(app.system, "blocked").persist(1), error);
    await startList(app.system, "free").persist(1);
  });

  await t.step("a crash of the server loses no acknowledged write, and the actor outlasts it", async () => {
    const uri = `${server.uri}?synchronous_commit=off`;
    await using app = await newSystem({ database: { uri }, persistence: { timeout: "1 minute" } });
    const list = startList(app.system, "crash"), pool = DatabasePool.get(app.system);
    await pool.executeQuery("alter system set wal_writer_delay = '10s'");
    await pool.executeQuery("select pg_reload_conf()");
    for (const n of range(20)) await list.persist(n);
    await server.stop("immediate");
    await assert.rejects(list.persist("doubtful"), { isConflict: false });
    const state = list.state();
    await server.start();
    assert.deepEqual(await state, range(20));
  });
});
