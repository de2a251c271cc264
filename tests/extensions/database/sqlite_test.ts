import assert from "node:assert/strict";
import { ActorSystem, SystemTerminatedError } from "@troupe/troupe";
import { DatabasePool } from "@troupe/troupe/extensions";
import { runContract } from "./contract.ts";
import { COUNT_TO, openPool, queryOnce, temporaryFolder } from "./support.ts";

const MEMORY = "sqlite::memory:";

Deno.test("SQLite in memory keeps the contract", (t) => runContract(t, MEMORY));

Deno.test("SQLite in a file keeps the contract", async (t) => {
  using folder = temporaryFolder();
  await runContract(t, `sqlite:${folder.path}/contract.db`);
});

Deno.test("a file outlives its system, and a database in memory belongs to one", async () => {
  using folder = temporaryFolder();
  for (const [uri, kept] of [[`sqlite://${folder.path}/a b.db`, 1], [MEMORY, 0]] as const) {
    {
      await using first = await openPool(uri);
      await first.pool.executeQuery("create table t (id)");
    }
    await using second = await openPool(uri);
    assert.equal((await second.pool.executeQuery("select name from sqlite_master")).length, kept);
  }
});

Deno.test("the default pool can be used before it is ready, and is one for each system", async () => {
  await using system = await ActorSystem.create("app", { ambient: false });
  assert.deepEqual(await DatabasePool.get(system).executeQuery("select 1 as one"), [{ one: 1 }]);
  assert.equal(await DatabasePool.ready(system), DatabasePool.get(system));
});

Deno.test("SQLite stores what it has a type for, and refuses the rest by name", async () => {
  await using opened = await openPool(MEMORY);
  const echo = async (value: unknown, sql = "select $1 as v") => (await opened.pool.executeQuery(sql, [value]))[0].v;
  assert.deepEqual([await echo(true), await echo(1.5), await echo(new Date(0))], [1, 1.5, "1970-01-01T00:00:00.000Z"]);
  assert.deepEqual(await echo(new Uint8Array([1, 2, 3]).subarray(1)), new Uint8Array([2, 3]));
  await assert.rejects(echo({ a: 1 }), /Cannot bind \$1: .*JSON\.stringify/);
  await assert.rejects(echo(NaN), /NaN as NULL/);
  await assert.rejects(echo(2n ** 64n), /too large/i);
  await assert.rejects(echo(1, "select ? as v"), /Cannot bind \?: write \$1/);
  await assert.rejects(echo(1, "select $1::int as v"), /no :: casts/);
});

Deno.test("text with a NUL is read whole, however the statement is written", async () => {
  await using opened = await openPool(MEMORY);
  const text = "a\0b", NUL = "'a' || char(0) || 'b'";
  await opened.pool.executeQuery(`create table t (id integer primary key, "the ""text""" text)`);
  const row = (id: number) => ({ id, 'the "text"': text });
  const cases: [string, unknown[], object[]][] = [
    [`insert into t values (1, ${NUL}), (2, ${NUL}) returning *`, [], [row(1), row(2)]],
    ["select * from t order by id desc; -- done", [], [row(2), row(1)]],
    ["select $1 ->> 'k' as v, 1.5 as f, x'00' as b, null as n", [JSON.stringify({ k: text })], [
      { v: text, f: 1.5, b: new Uint8Array(1), n: null },
    ]],
    [`select 1; with q(v) as (values (${NUL})) select replace(v, 'x', 'y') from q -- ;`, [], [
      { "replace(v, 'x', 'y')": text },
    ]],
    [`values (${NUL})`, [], [{ column1: text }]],
    [
      `update t set id = id + $1 where id = 2 returning max(id, 0) top, *, t."the ""text""" as [a,b], $2 as p`,
      [1, "p"],
      [
        { top: 3, ...row(3), "a,b": text, p: "p" },
      ],
    ],
    [`with old as (select 1) delete from t where id in old returning (select ${NUL}) v, rowid as r;`, [], [
      { v: text, r: 1 },
    ]],
  ];
  for (const [sql, parameters, rows] of cases) assert.deepEqual(await opened.pool.executeQuery(sql, parameters), rows);
});

Deno.test("a trigger can be created inside a transaction", async () => {
  await using opened = await openPool(MEMORY);
  const script = "create table t (id); create trigger a after insert on t begin select 1; select 2; end";
  await assert.rejects(opened.pool.transaction((tx) => tx.executeQuery(`${script}; end`)), /Cannot end a transaction/);
  await opened.pool.transaction((tx) => tx.executeQuery(script));
  assert.equal((await opened.pool.executeQuery("select * from sqlite_master")).length, 2);
});

Deno.test("a thread that is used again keeps nothing of its last database", async () => {
  for (let round = 0; round < 3; round++) {
    await using opened = await openPool(MEMORY);
    const lease = await opened.pool.connection();
    assert.deepEqual(await lease.executeQuery("pragma foreign_keys"), [{ foreign_keys: 1 }]);
    await lease.executeQuery("pragma foreign_keys = off; create temp table t (id); create table u (id); begin");
  }
});

Deno.test("a long script is split at the ends of its statements only", async () => {
  await using opened = await openPool(MEMORY);
  const filler = "x;".repeat(5000);
  const rows = await opened.pool.executeQuery(`
    create table t (text); create table copies (text);
    create trigger copying after insert on t begin ${"select 1;".repeat(300)} insert into copies values (1); end;
    insert into t values ('${filler}'); ${"insert into t values ('é;');".repeat(200)}
    delete from t -- ${filler}
      where 0;
    delete from t /* ${filler} */ where 0;
    select count(*) as count, max(length(text)) as longest, (select count(*) from copies) as copies from t;`);
  assert.deepEqual(rows, [{ count: 201, longest: 10_000, copies: 201 }]);
});

Deno.test("using the pool inside its own transaction times out with the remedy", async () => {
  await using opened = await openPool(MEMORY);
  const { pool } = opened;
  await assert.rejects(pool.transaction(() => pool.executeQuery("select 1")), /use its tx and not the pool/);
  assert.deepEqual([pool.statistics().leased, pool.statistics().acquireTimeouts], [0, 1]);
});

Deno.test("real timers fire during a long query, and termination cuts it off", async () => {
  await using opened = await openPool(MEMORY, { "drain-timeout": "10ms" }, "real");
  const long = assert.rejects(opened.pool.executeQuery(COUNT_TO, [10_000_000]), SystemTerminatedError);
  await opened.kit.system.scheduler.sleep("10ms");
  await opened.kit.system.terminate();
  await long;
  // The busy thread is not used again: its late answer would be taken for the next pool's.
  assert.deepEqual(await queryOnce(MEMORY, "select 1 as one"), [{ one: 1 }]);
});

Deno.test("a file that cannot be opened, or is no database, fails ready with its path", async () => {
  using folder = temporaryFolder();
  await assert.rejects(openPool(`sqlite:${folder.path}/absent/a.db`), /Cannot open the SQLite database .*absent/);
  Deno.writeTextFileSync(`${folder.path}/notes.txt`, "These are notes, and not a database.\n");
  await assert.rejects(openPool(`sqlite:${folder.path}/notes.txt`), /notes\.txt: file is not a database/);
});
