import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { ActorSystem } from "@troupe/troupe";
import { type Database, DatabasePool, type Queryable } from "@troupe/troupe/extensions";
import { openPool } from "./support.ts";

const one = async (from: Queryable, sql: string, ...values: unknown[]) => (await from.executeQuery(sql, values))[0].v;

const VALUES = `select make_timestamptz(2030, 2, 3, 12, 0, 0.25, 'UTC') as at, make_date(2030, 2, 3) as day,
  array[make_timestamp(2030, 2, 3, 4, 5, 6), null] as times, make_interval(days => 1, hours => 2) as span,
  0.1::float8 + 0.2::float8 as sum, 1.2345678::float4 as small, decode('00ff5c41', 'hex') as bytes, chr(233) || chr(8364) as text`;

const VALUES_ROW = {
  at: new Date("2030-02-03T12:00:00.250Z"),
  day: new Date("2030-02-03"),
  times: [new Date("2030-02-03T04:05:06Z"), null],
  span: "1 day 02:00:00",
  sum: 0.1 + 0.2,
  small: 1.2345678,
  bytes: Buffer.from([0, 255, 92, 65]),
  text: "é€",
};

/** What holds on PostgreSQL, directly and behind PgBouncer, on a server with unusual settings. The pool has two. */
const CASES: Record<string, (pool: Database, uri: string) => Promise<void>> = {
  async "no setting of the server or the session changes what is read"(pool) {
    const change =
      "set local datestyle = German; set local extra_float_digits = -15; set local client_encoding = LATIN9";
    assert.deepEqual(await pool.executeQuery(VALUES), [VALUES_ROW]);
    assert.deepEqual(await pool.executeQuery(`${VALUES} where $1`, [true]), [VALUES_ROW]);
    assert.deepEqual(await pool.executeQuery(`${change}; /* a /* ; */ b */ ${VALUES}; -- ;`), [VALUES_ROW]);
    await pool.transaction(async (tx) => {
      await tx.executeQuery("set local datestyle = Postgres; set local intervalstyle = iso_8601");
      assert.deepEqual(await tx.executeQuery(VALUES), [VALUES_ROW]);
    });
    assert.deepEqual(await one(pool, "select '02/03/2030'::date as v"), new Date("2030-03-02")); // input keeps DMY
  },
  async "a script's text is left as it is"(pool) {
    const script = String.raw`select 1; select $a$; select $$ $a$ || E'\\; select ' || '; select ' as "v" -- ; select`;
    assert.equal(await one(pool, script), "; select $$ \\; select ; select ");
    assert.equal(await one(pool, String.raw`select 1; select E'\'; select ' as v`), "'; select ");
    await pool.transaction((tx) =>
      tx.executeQuery("create function two() returns int begin atomic select 1; select 2; end; drop function two")
    );
  },
  async "a date in a form that cannot be fixed beforehand is refused"(pool) {
    await pool.executeQuery("create or replace procedure today(out v date) language sql as 'select current_date'");
    await assert.rejects(
      pool.executeQuery("call today(null)"),
      /column "v", although the statement ran: its DateStyle/,
    );
  },
  async "a change of client_encoding is refused and undone"(pool) {
    await using lease = await pool.connection();
    await assert.rejects(lease.executeQuery("set client_encoding = LATIN1"), /Cannot change client_encoding/);
    assert.equal(await one(lease, "select length($1) as v", "é"), 1);
  },
  async "times keep their instant, from before the year 1 to infinity"(pool) {
    const dates = [
      "-000043-03-15T00:00:00Z",
      "0099-01-01T00:00:00Z",
      "1850-06-01T01:02:03.004Z",
      "+012345-01-01T00:00Z",
    ];
    for (const value of [...dates.map((text) => new Date(text)), Infinity, -Infinity]) {
      for (const type of ["timestamptz", "timestamp"]) {
        assert.deepEqual(await one(pool, `select $1::${type} as v`, value), value);
      }
    }
    const zoned = Temporal.ZonedDateTime.from("2030-02-03T01:00+01:00[Europe/Paris]");
    for (const value of [zoned, zoned.toInstant(), zoned.epochMilliseconds]) {
      assert.deepEqual(await one(pool, "select $1::timestamptz as v", value), new Date("2030-02-03"));
    }
    assert.equal(await one(pool, "select $1::interval as v", Temporal.Duration.from("-P1DT2H")), "-1 days -02:00:00");
    await assert.rejects(one(pool, "select '290000-01-01'::timestamp as v"), /beyond the range of a Date/);
  },
  async "JSON is stored once, from its text or from a value"(pool) {
    class Order {
      id = 7;
    }
    await pool.executeQuery("create domain document as jsonb");
    for (const type of ["json", "jsonb", "document"]) {
      for (const value of [JSON.stringify({ id: 7 }), { id: 7 }, new Order()]) {
        assert.deepEqual(await one(pool, `select $1::${type} as v`, value), { id: 7 });
      }
    }
    for (const value of [[1, "a", null], 1.5, true]) {
      assert.deepEqual(await one(pool, "select $1::jsonb as v", value), value);
    }
    for (const value of [NaN, { a: 1n }, [new Set([1])], { at: new Date(NaN) }, { data: new Uint8Array(1) }]) {
      await assert.rejects(one(pool, "select $1::jsonb as v", value), /Cannot bind \$1: JSON cannot hold/);
    }
  },
  async "text that is not JSON becomes a JSON string with a warning, and fails under test.strict"(pool, uri) {
    await assert.rejects(one(pool, "select $1::jsonb as v", "tea"), /\$1 is not JSON/);
    const logs: string[] = [], config = { database: { uri } };
    await using system = await ActorSystem.create("app", {
      ambient: false,
      config,
      logSink: (e) => logs.push(e.message),
    });
    assert.equal(await one(DatabasePool.get(system), "select $1::jsonb as v", "tea"), "tea");
    assert.match(logs.join(), /\$1 is not JSON/);
  },
  async "what SQLite would store differently is refused"(pool) {
    await pool.executeQuery("create table mixed (text text, bytes bytea)");
    for (const row of [[true, null], [new Uint8Array([1]), null], [null, "\\x41"]]) {
      await assert.rejects(pool.executeQuery("insert into mixed values ($1, $2)", row), /Cannot bind \$[12]/);
    }
    const url = new URL("file:///a"), bytes = new Uint8Array([9, 0, 92]).subarray(1);
    assert.deepEqual(await pool.executeQuery("insert into mixed values ($1, $2) returning *", [url, bytes]), [
      { text: url.href, bytes: Buffer.from(bytes) },
    ]);
    assert.equal(await one(pool, `select '{"on":true}'::json ->> 'on' = $1 as v`, true), true);
  },
  async "arrays come back as they went in, also of types made later"(pool) {
    await pool.executeQuery("select array[1]");
    await pool.executeQuery("create type tag as enum ('new', 'NULL'); create domain amount as bigint");
    const arrays: [string, unknown[]][] = [
      ["tag", ["new", "NULL", null]],
      ["amount", [[1, 2n ** 60n], [null, -1]]],
      ["text", ["", " a", 'q"\\', "{,}", "NULL", null]],
      ["text", []],
      ["bytea", [Buffer.from([0, 92])]],
      ["jsonb", [{ a: [1] }, "1"]],
      ["box", ["(1,1),(0,0)", "(2,2),(0,0)"]],
      ["bool", [true, false]],
    ];
    for (const [type, values] of arrays) assert.deepEqual(await one(pool, `select $1::${type}[] as v`, values), values);
    assert.deepEqual(await one(pool, "select '[0:1]={1,2}'::int[] as v"), [1, 2]);
  },
  async "transactions on every connection can each meet a new type"(pool) {
    await pool.executeQuery("create type mood as enum ('calm')");
    const bothBegun = Promise.withResolvers<void>();
    let begun = 0;
    const read = () =>
      pool.transaction(async (tx) => {
        if (++begun === 2) bothBegun.resolve();
        await bothBegun.promise;
        return [await one(tx, "select 'calm'::mood as v"), await one(tx, "select $1::mood[] as v", ["calm"])];
      });
    assert.deepEqual(await Promise.all([read(), read()]), [["calm", ["calm"]], ["calm", ["calm"]]]);
  },
  async "a statement can have as many parameters as the server takes"(pool) {
    const sql = (count: number) =>
      `select cardinality(array[${Array.from({ length: count }, (_, n) => `$${n + 1}`)}]) as v`;
    assert.deepEqual(await pool.executeQuery(sql(40_000), Array(40_000).fill("a")), [{ v: 40_000 }]);
    await assert.rejects(pool.executeQuery(sql(1)), { code: "42P02" });
    await assert.rejects(pool.executeQuery(sql(65_537), Array(65_537).fill("a")), /PostgreSQL takes 65535/);
  },
  async "the server says whether a transaction is open"(pool) {
    await pool.executeQuery("create table ledger (entry integer primary key)");
    const entries = () => one(pool, "select array(select entry from ledger order by 1) as v");
    for (const script of ["begin; commit and chain", "begin; rollback and chain", "select 'rollback to'; begin"]) {
      await assert.rejects(
        pool.executeQuery(`${script}; insert into ledger values (1)`),
        /Cannot leave a transaction open/,
      );
    }
    await assert.rejects(pool.executeQuery("begin; select 1 / 0"), { code: "22012" });
    await using lease = await pool.connection();
    await lease.executeQuery("begin; insert into ledger values (2)");
    await assert.rejects(lease.executeQuery("insert into ledger values (2)"), (error: Error) => {
      return Object(error.cause).constraint_name === "ledger_pkey";
    });
    await assert.rejects(lease.executeQuery("commit"), /an earlier statement failed, so .* rolled back/);
    await lease.transaction((tx) => tx.executeQuery("insert into ledger values (3)"));
    assert.deepEqual(await entries(), [3]);
  },
  async "statements that need to be alone or first still run"(pool) {
    await pool.executeQuery("vacuum pg_am; -- done");
    const level = await pool.transaction(async (tx) => {
      await tx.executeQuery("set transaction isolation level serializable");
      return await one(tx, "select current_setting('transaction_isolation') as v");
    });
    assert.equal(level, "serializable");
  },
  async "a role, a search path or a lock never reaches another caller, however they interleave"(_pool, uri) {
    await using opened = await openPool(uri, { "pool-size": 6 });
    const { pool } = opened,
      change = "set search_path = other; set role pg_monitor; select pg_advisory_lock(pg_backend_pid())";
    const state = `select array[current_user::text, current_setting('search_path'),
      (select count(*) from pg_locks where locktype = 'advisory' and pid = pg_backend_pid())::text] as v`;
    const clean = await one(pool, state);
    await Promise.all(Array.from({ length: 6 }, async (_, caller) => {
      for (let round = 0; round < 15; round++) {
        await (caller % 2 ? pool.executeQuery(change) : pool.transaction((tx) => tx.executeQuery(change)));
        assert.deepEqual(await one(pool, state), clean);
      }
    }));
  },
  async "the URI's settings outlast the reset between leases"(_pool, uri) {
    await using opened = await openPool(`${uri}?TimeZone=Asia/Tokyo&application_name=shop`, { "pool-size": 1 });
    for (let lease = 0; lease < 3; lease++) {
      const sql =
        "select array[current_setting('TimeZone'), current_setting('application_name'), length($1)::text] as v";
      assert.deepEqual(await one(opened.pool, sql, "é"), ["Asia/Tokyo", "shop", "1"]);
    }
  },
};

export async function runPostgresCases(t: Deno.TestContext, uri: string): Promise<void> {
  for (const [name, body] of Object.entries(CASES)) {
    await t.step(name, async () => {
      await using opened = await openPool(uri, { "pool-size": 2 });
      await body(opened.pool, uri);
    });
  }
}
