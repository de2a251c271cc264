import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { runInNewContext } from "node:vm";
import { SystemTerminatedError, type TracedOperation } from "@troupe/troupe";
import { AcquireTimeoutError, DatabaseError, type Queryable } from "@troupe/troupe/extensions";
import { TestActors } from "@troupe/troupe/testkit";
import { COUNT_TO, openPool } from "./support.ts";

type Opened = Awaited<ReturnType<typeof openPool>>;

const insert = (into: Queryable, id: number) => into.executeQuery("insert into t (id) values ($1)", [id]);
const ids = async (from: Queryable) => (await from.executeQuery("select id from t order by id")).map(({ id }) => id);

/** What holds on every database. Each case gets a pool of two and an empty table `t`. */
const CASES: Record<string, (opened: Opened) => Promise<void>> = {
  async "parameters bind by number, repeated and out of order, and stay data"({ pool }) {
    const text = `'); drop table t; -- $1 ? é 🎭`;
    await pool.executeQuery("insert into t (name, id, big) values ($2, $1, $1 + 1)", [7, text]);
    const sql = `select id, name, big, '$3 ?' as "$4" /* $5 */ from t where name = $2 and id = $1 -- $6`;
    assert.deepEqual(await pool.executeQuery(sql, [7, text]), [{ id: 7, name: text, big: 8, $4: "$3 ?" }]);
    assert.deepEqual(await pool.executeQuery("select id / $1 as half from t", [2]), [{ half: 3 }]);
  },
  async "a Map, a Set or an ArrayBuffer is refused, not stored as its class name"({ pool }) {
    for (const value of [new Map([["a", 1]]), new Set([1]), new ArrayBuffer(1)]) {
      await assert.rejects(pool.executeQuery("insert into t (id, name) values (1, $1)", [value]), /\$1: it is a/);
    }
  },
  async "a value that would be stored as something else is refused"({ pool }) {
    class Order {
      id = 7;
    }
    const values = [new Order(), new Error("x"), new Float32Array(1), new DataView(new ArrayBuffer(1)), new WeakMap()];
    for (const value of [...values, { then() {} }, { inner: new Map() }, { inner: NaN }, [undefined], "\ud800"]) {
      await assert.rejects(pool.executeQuery("insert into t (id, name) values (1, $1)", [value]), /\$1/);
    }
  },
  async "what both databases accept reads back the same"({ pool }) {
    const sql = "insert into t (id, name, big) values ($1, $2, $3) returning name, big";
    const cases = [
      [new Date(5), true, { name: "1970-01-01T00:00:00.005Z", big: 1 }],
      [runInNewContext("new Date(0)"), 2 ** 60, { name: "1970-01-01T00:00:00.000Z", big: 2n ** 60n }],
      [1.5, -0, { name: "1.5", big: 0 }],
      ["\ufeff\\x41 NULL", "7", { name: "\ufeff\\x41 NULL", big: 7 }],
    ];
    for (const [id, [name, big, row]] of cases.entries()) {
      assert.deepEqual(await pool.executeQuery(sql, [id, name, big]), [row]);
    }
    assert.deepEqual(Object.entries((await pool.executeQuery('select 1 as "__proto__"'))[0]), [["__proto__", 1]]);
  },
  async "SQL cannot end the transaction of transaction(), not even to begin another"({ pool }) {
    const endings = ["commit", "END", "commit; begin", "rollback; begin", "select 1; /* ; */ commit and chain"];
    for (const ending of [...endings, "commit; selec"]) {
      const body = (tx: Queryable) => insert(tx, 1).then(() => tx.executeQuery(ending));
      await assert.rejects(pool.transaction(body), /Cannot end a transaction with SQL/);
    }
    await pool.transaction((tx) =>
      tx.executeQuery(`savepoint a; insert into t (id) values (2); rollback to a; -- ; commit
        insert into t (id, name) values (3, case when true then '; commit' end)`)
    );
    assert.deepEqual(await ids(pool), [3]);
  },
  async "options that transaction() does not have are reported"({ pool }) {
    const transaction = pool.transaction.bind(pool) as (...args: unknown[]) => Promise<void>;
    await assert.rejects(transaction(() => {}, { isolation: "serializable" }), /takes no options/);
  },
  async "each caller's transaction and spans are in its own async context"({ kit, pool }) {
    const caller = new AsyncLocalStorage<number>(), spans: [unknown, TracedOperation][] = [];
    kit.system.monitoring.observe({ aroundOperation: (span, run) => (spans.push([caller.getStore(), span]), run()) });
    const body = (id: number) => (tx: Queryable) => insert(tx, id).then(() => caller.getStore());
    const callers = [1, 2, 3, 4];
    assert.deepEqual(await Promise.all(callers.map((id) => caller.run(id, () => pool.transaction(body(id))))), callers);
    const system = pool.dialect === "sqlite" ? "sqlite" : "postgresql";
    const expected = ["BEGIN", "INSERT", "COMMIT"].map((name) => (
      { name, kind: "client", attributes: { "db.system.name": system, "db.operation.name": name } }
    ));
    for (const id of callers) assert.deepEqual(spans.filter(([of]) => of === id).map(([, span]) => span), expected);
    await assert.rejects(pool.executeQuery("hunter"), DatabaseError);
    assert.equal(spans.at(-1)![1].name, system);
  },
  async "the pool's figures are metrics"({ kit, pool }) {
    await using _lease = await pool.connection();
    await assert.rejects(pool.executeQuery("selec"));
    const figures: Record<string, unknown> = {};
    kit.system.monitoring.observe({ metricAdded: ({ name }, read) => void (figures[name] = read()) });
    assert.deepEqual(figures, {
      ...figures,
      "db.client.connection.count": 1,
      "db.client.connection.max": 2,
      "db.client.connection.pending_requests": 0,
      "db.client.connection.timeouts": 0,
      "troupe.database.queries": 2,
      "troupe.database.failed_queries": 1,
    });
  },
  async "integers are numbers where that is exact, and bigints where not"({ pool }) {
    const sql = "insert into t (id, big, name) values ($1, $2, $3) returning big, name";
    assert.deepEqual(await pool.executeQuery(sql, [1, 2n ** 62n + 1n, null]), [{ big: 2n ** 62n + 1n, name: null }]);
    assert.deepEqual(await pool.executeQuery("select count(*) as count from t"), [{ count: 1 }]);
  },
  async "several statements give the last one's rows, and take no parameters"({ pool }) {
    const script = "insert into t (id) values (1); select 0 as id; /* é; */ select id from t; -- done";
    assert.deepEqual(await pool.executeQuery(script), [{ id: 1 }]);
    assert.deepEqual(await pool.executeQuery("select 1; delete from t"), []);
    assert.deepEqual(await pool.executeQuery(" -- nothing"), []);
    await assert.rejects(pool.executeQuery("insert into t (id) values ($1); select 1", [2]), DatabaseError);
    assert.deepEqual(await ids(pool), []);
  },
  async "bad statements and parameters are refused, and cost no lease"({ pool }) {
    const sql = "insert into t (id, name) values ($1, $2)";
    for (const values of [[], [1], [1, "a", "b"]]) await assert.rejects(pool.executeQuery(sql, values), DatabaseError);
    await assert.rejects(pool.executeQuery(sql, [1, undefined]), /Cannot bind \$2: it is undefined/);
    await assert.rejects(pool.executeQuery(sql, [1, "a\0b"]), /Cannot bind \$2: .*NUL/);
    await assert.rejects(pool.executeQuery(sql, 1 as never), /pass an array/);
    await assert.rejects(pool.executeQuery("selec 1"), { name: "DatabaseError", message: /syntax error/ });
    await insert(pool, 1);
    await assert.rejects(insert(pool, 1), { code: pool.dialect === "sqlite" ? "1555" : "23505" });
    const expected = { size: 2, leased: 0, waiting: 0, queries: 10, failedQueries: 8, acquireTimeouts: 0 };
    assert.deepEqual(pool.statistics(), expected);
  },
  async "a transaction commits with its result, or rolls back with its error"({ pool }) {
    assert.equal(await pool.transaction((tx) => insert(tx, 1).then(() => "kept")), "kept");
    const reason = new Error("changed my mind");
    await assert.rejects(pool.transaction((tx) => insert(tx, 2).then(() => Promise.reject(reason))), reason);
    assert.deepEqual(await ids(pool), [1]);
  },
  async "a statement that fails dooms its transaction, caught or not awaited"({ pool }) {
    await assert.rejects(
      pool.transaction(async (tx) => {
        await insert(tx, 1);
        insert(tx, 1).catch(() => {});
      }),
      /Cannot go on with the transaction after an error/,
    );
    assert.deepEqual(await ids(pool), []);
  },
  async "a nested transaction fails alone"({ pool }) {
    await pool.transaction(async (tx) => {
      await tx.transaction((inner) => insert(inner, 1));
      await assert.rejects(tx.transaction((inner) => insert(inner, 2).then(() => insert(inner, 1))), DatabaseError);
      await tx.transaction(() => assert.rejects(insert(tx, 9), /use that one's tx/));
      await insert(tx, 3);
    });
    assert.deepEqual(await ids(pool), [1, 3]);
  },
  async "a commit that fails is an error, and leaves the connection usable"({ pool }) {
    await pool.executeQuery("alter table t add parent integer references t (id) deferrable initially deferred");
    await using lease = await pool.connection();
    const orphan = (tx: Queryable) => tx.executeQuery("insert into t (id, parent) values (1, 99)");
    await assert.rejects(lease.transaction(orphan), /foreign key/i);
    await lease.transaction((tx) => insert(tx, 2));
    assert.deepEqual(await ids(pool), [2]);
  },
  async "an open transaction neither shows its rows to another lease nor swallows its statements"({ kit, pool }) {
    let outside!: Promise<unknown[]>;
    await assert.rejects(
      pool.transaction(async (tx) => {
        await insert(tx, 1);
        outside = insert(pool, 2).then(() => ids(pool));
        await kit.system.scheduler.sleep("1s");
        throw new Error("undo");
      }),
      /undo/,
    );
    assert.deepEqual([await outside, await ids(pool)], [[2], [2]]);
  },
  async "concurrent transactions lose no update"({ pool }) {
    await insert(pool, 0);
    await Promise.all(
      Array.from({ length: 30 }, () => pool.transaction((tx) => tx.executeQuery("update t set id = id + 1"))),
    );
    assert.deepEqual(await ids(pool), [30]);
  },
  async "a transaction that SQL leaves open is rolled back with its lease"({ pool }) {
    await assert.rejects(pool.executeQuery("begin; insert into t (id) values (1)"), /Cannot leave a transaction open/);
    await assert.rejects(pool.transaction((tx) => tx.executeQuery("rollback")), /Cannot end a transaction with SQL/);
    await pool.executeQuery("begin; insert into t (id) values (2); commit");
    {
      await using lease = await pool.connection();
      await lease.executeQuery("begin");
      await insert(lease, 3);
      await assert.rejects(lease.transaction(() => {}), /already opened one/);
    }
    assert.deepEqual(await ids(pool), [2]);
  },
  async "a lease and a transaction cannot be used after their end"({ pool }) {
    const lease = await pool.connection(), unawaited = insert(lease, 1);
    await assert.rejects(insert(await pool.transaction((tx) => tx), 2), /it has ended/);
    await Promise.all([lease.release(), lease.release(), unawaited]);
    await assert.rejects(insert(lease, 3), /it was released/);
    assert.deepEqual([await ids(pool), pool.statistics().leased], [[1], 0]);
  },
  async "callers past the pool's size wait in order, and then time out"({ kit, pool }) {
    await using _first = await pool.connection();
    const second = await pool.connection(), began = kit.clock.now();
    const [third, fourth] = [pool.connection(), pool.connection()];
    assert.deepEqual([pool.statistics().leased, pool.statistics().waiting], [2, 2]);
    await second.release();
    await using _third = await third;
    await assert.rejects(fourth, AcquireTimeoutError);
    const { leased, waiting, acquireTimeouts } = pool.statistics();
    assert.deepEqual([kit.clock.now() - began, leased, waiting, acquireTimeouts], [5000, 2, 0, 1]);
  },
  async "a slow query stalls no actor, and virtual time waits for it"({ kit, pool }) {
    const began = kit.clock.now();
    kit.system.scheduler.scheduleOnce("1ms", () => {});
    await using lease = await pool.connection();
    let isDone = false;
    const slow = lease.executeQuery(COUNT_TO, [300_000]).finally(() => isDone = true);
    const echo = kit.actorOf(TestActors.echo);
    for (let round = 0; round < 20; round++) await echo.ask(round);
    assert.equal(isDone, false);
    assert.deepEqual([await slow, kit.clock.now()], [[{ count: 300_000 }], began]);
  },
  async "termination lets running and waiting work finish, and refuses more"({ kit, pool }) {
    const work = [1, 2, 3].map((id) =>
      pool.transaction((tx) => kit.system.scheduler.sleep("1s").then(() => insert(tx, id)).then(() => id))
    );
    await kit.system.terminate();
    assert.deepEqual(await Promise.all(work), [1, 2, 3]);
    await assert.rejects(ids(pool), SystemTerminatedError);
    assert.deepEqual(kit.logs.filter(({ level }) => level !== "DEBUG"), []);
  },
  async "termination gives up on a lease that is never returned, and says so"({ kit, pool }) {
    const leaked = await pool.connection();
    await leaked.executeQuery("begin");
    await kit.system.terminate();
    assert.match(kit.logs.at(-1)!.message, /1 of its connections still leased after 5s/);
    await assert.rejects(ids(leaked), SystemTerminatedError);
    await leaked.release();
  },
};

export async function runContract(t: Deno.TestContext, uri: string): Promise<void> {
  for (const [name, body] of Object.entries(CASES)) {
    await t.step(name, async () => {
      await using opened = await openPool(uri, { "pool-size": 2 });
      await opened.pool.executeQuery(
        "drop table if exists t; create table t (id integer primary key, name text, big bigint)",
      );
      await body(opened);
    });
  }
}
