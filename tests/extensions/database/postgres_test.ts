import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { inspect } from "node:util";
import { ActorSystem, type LogEvent } from "@troupe/troupe";
import { DatabaseError, DatabasePool } from "@troupe/troupe/extensions";
import { PgBouncer, testWithPgBouncer } from "../../support/pgbouncer.ts";
import { freePort, PASSWORD, PostgresServer, testWithPostgres } from "../../support/postgres.ts";
import { runContract } from "./contract.ts";
import { runPostgresCases } from "./postgres_cases.ts";
import { hidesPassword, openPool, queryOnce, temporaryFolder, withEnv } from "./support.ts";

/** Each of these changes how the server writes or reads values. */
const ODD_SETTINGS = `
datestyle = 'SQL, DMY'
intervalstyle = sql_standard
timezone = 'Asia/Kolkata'
extra_float_digits = -10
bytea_output = escape
array_nulls = off
client_encoding = LATIN1
`;

testWithPgBouncer("PostgreSQL behind PgBouncer", async (t) => {
  await using server = await PostgresServer.create({ "postgresql.conf": ODD_SETTINGS });
  await using bouncer = await PgBouncer.start(server, 2);
  await t.step("keeps the contract", (t) => runContract(t, bouncer.uri));
  await runPostgresCases(t, bouncer.uri);
});

testWithPostgres("PostgreSQL", async (t) => {
  await using server = await PostgresServer.create({ "postgresql.conf": ODD_SETTINGS });

  await t.step("keeps the contract", (t) => runContract(t, server.uri));

  await runPostgresCases(t, server.uri);

  await t.step("a lease leaves nothing to the next, unless reset-on-release is off", async () => {
    await queryOnce(server.uri, "create role tenant");
    const state = `select current_user as role, current_setting('search_path') as path,
      current_setting('statement_timeout') as timeout, to_regclass('pg_temp.scratch')::text as scratch,
      (select count(*) from pg_locks where locktype = 'advisory' and pid = pg_backend_pid()) as locks,
      pg_backend_pid() as connection`;
    const change = `create temp table scratch (id int); set search_path = other; set statement_timeout = 0;
      set role tenant; select pg_advisory_lock(7)`;
    for (const resets of [true, false]) {
      await using opened = await openPool(`${server.uri}?statement_timeout=30000`, { "reset-on-release": resets });
      const [before] = await opened.pool.executeQuery(state);
      await opened.pool.executeQuery(change);
      const changed = { role: "tenant", path: "other", timeout: "0", scratch: "scratch", locks: 1 };
      assert.deepEqual(await opened.pool.executeQuery(state), [resets ? before : { ...before, ...changed }]);
      assert.equal(before.timeout, "30s");
    }
  });

  await t.step("a connection that the server ends is replaced, and a cut statement's outcome is unknown", async () => {
    await using opened = await openPool(server.uri, { "pool-size": 1 });
    await assert.rejects(opened.pool.executeQuery("select pg_terminate_backend(pg_backend_pid()), pg_sleep(9)"), {
      code: "57P01",
      message: /Cannot tell whether the statement took effect/,
    });
    assert.deepEqual(await opened.pool.executeQuery("select 1 as one"), [{ one: 1 }]);
  });

  await t.step("a notice is logged in no caller's async context", async () => {
    const caller = new AsyncLocalStorage<string>(), seen: unknown[] = [];
    const config = { loglevel: "DEBUG", database: { uri: server.uri } };
    const logSink = ({ message }: LogEvent) => /hello/.test(message) && seen.push(caller.getStore());
    await using system = await ActorSystem.create("app", { ambient: false, config, logSink });
    const pool = await caller.run("first", () => DatabasePool.ready(system));
    await caller.run("second", () => pool.executeQuery("do $$ begin raise notice 'hello'; end $$"));
    assert.deepEqual(seen, [undefined]);
  });

  await t.step("takes what psql takes: options, variables, several hosts, a socket and a password file", async () => {
    const WHO = "select current_user || ' ' || current_database() || ' ' || current_setting('application_name') as who";
    const who = async (uri: string) => (await queryOnce(uri, WHO))[0].who;
    const { port, folder } = server, login = `troupe:${PASSWORD}`, host = `127.0.0.1:${port}`;
    const harmless = "connect_timeout=30&keepalives=1&keepalives_idle=5&gssencmode=disable&client_encoding=utf8&" +
      "sslcompression=0&target_session_attrs=read-write&require_auth=scram-sha-256&load_balance_hosts=random";
    for (
      const uri of [
        `postgresql://${login}@${host}/postgres?${harmless}&fallback_application_name=x`,
        `postgres://${login}@127.0.0.1:${freePort()},${host}/postgres?application_name=x`,
        `postgres://${login}@${encodeURIComponent(folder)}:${port}/postgres?application_name=x&sslmode=require`,
        `postgres:///?host=${folder}&port=${port}&dbname=postgres&user=troupe&password=${PASSWORD}&application_name=x`,
        `postgres://${login}@name.invalid:${port}/postgres?hostaddr=127.0.0.1&application_name=x`,
        `${server.uri}?target_session_attrs=prefer-standby&application_name=x`,
      ]
    ) assert.equal(await who(uri), "troupe postgres x");
    {
      const variables = { PGHOST: "127.0.0.1", PGPORT: `${port}`, PGUSER: "troupe", PGDATABASE: "postgres" };
      using _env = withEnv({ ...variables, PGPASSWORD: PASSWORD, PGAPPNAME: "y", PGOPTIONS: "-c work_mem=77kB" });
      assert.equal(await who("postgres://"), "troupe postgres y");
      assert.deepEqual(await queryOnce("postgres://", "show work_mem"), [{ work_mem: "77kB" }]);
    }
    using files = temporaryFolder();
    await queryOnce(server.uri, String.raw`create role odd login password 'a:b\c+ d'`);
    const lines = String.raw`#*:*:*:odd:no
*:1:*:odd:no
127.0.0.1:*:postgres:odd:a\:b\\c+ d
`;
    Deno.writeTextFileSync(`${files.path}/pass`, lines, { mode: 0o600 });
    const withFile = `postgres://odd@${host}/postgres?passfile=${files.path}/pass`;
    assert.equal(await who(withFile), "odd postgres troupe");
    assert.equal(await who(`postgres://odd@${host}/postgres?password=a:b%5Cc+%20d`), "odd postgres troupe");
    Deno.chmodSync(`${files.path}/pass`, 0o644);
    await assert.rejects(who(withFile), /asks for a password/);
  });

  await t.step("names what the server does not fit or refuses, and hides the value", async () => {
    const refused: [string, RegExp][] = [
      ["target_session_attrs=standby", /no server is standby/],
      ["target_session_attrs=read-write&default_transaction_read_only=on", /no server is read-write/],
      ["require_auth=md5", /"scram-sha-256", which require_auth forbids/],
      ["require_auth=!scram-sha-256", /require_auth forbids/],
      ["channel_binding=require", /channel_binding is require/],
      ["sslmode=require", /does not support SSL/],
      ["pasword=hunter2", /unrecognized configuration parameter "pasword"/],
      ["statement_timeout=hunter2", /invalid value for parameter "statement_timeout"/],
      ["options=hunter2", /does not understand options/],
    ];
    for (const [option, why] of refused) await assert.rejects(openPool(`${server.uri}?${option}`), hidesPassword(why));
  });

  await t.step("has its own types", async () => {
    await using opened = await openPool(server.uri);
    const sql = "select $1::bool as flag, $2::timestamptz as at, $3::jsonb as json, $4::bigint[] as list";
    const row = { flag: true, at: new Date(5), json: { a: [1] }, list: [1, 2n ** 60n] };
    assert.deepEqual(await opened.pool.executeQuery(sql, Object.values(row)), [row]);
  });

  await t.step("refuses COPY through the connection, which stays usable", async () => {
    await using opened = await openPool(server.uri, { "pool-size": 1 });
    await using lease = await opened.pool.connection();
    await lease.executeQuery("create temporary table copied as select 1 as id");
    for (const direction of ["from stdin", "to stdout"]) {
      await assert.rejects(lease.executeQuery(`copy copied ${direction}`), /Cannot run COPY/);
      assert.deepEqual(await lease.executeQuery("select id from copied"), [{ id: 1 }]);
    }
  });

  await t.step("refuses a wrong password without showing it", async () => {
    await assert.rejects(openPool(server.uri.replace(PASSWORD, "wr0ng")), (error: DatabaseError) => {
      assert.match(error.message, /Cannot connect to PostgreSQL at 127\.0\.0\.1:\d+\/postgres: password auth/);
      return error.code === "28P01" && !inspect(error, { depth: 9, showHidden: true }).includes("wr0ng");
    });
  });

  for (const mode of ["fast", "immediate"] as const) {
    await t.step(`is usable again after a restart (${mode}), with no lease lost`, async () => {
      await using opened = await openPool(server.uri, { "pool-size": 3 }, "real");
      const { kit, pool } = opened;
      await pool.executeQuery("drop table if exists kept; create table kept (id integer)");
      const held = await pool.connection(), began = Promise.withResolvers<void>();
      const cut = assert.rejects(
        pool.transaction(async (tx) => {
          await tx.executeQuery("insert into kept values (1)");
          began.resolve();
          await tx.executeQuery("select pg_sleep(60)");
        }),
        DatabaseError,
      );
      await began.promise;
      await pool.executeQuery("select 1"); // leaves an idle connection
      await server.stop(mode);
      await cut;
      for (let n = 0; n < 5; n++) await assert.rejects(pool.executeQuery("select 1"), DatabaseError);
      await server.start();
      await assert.rejects(held.executeQuery("select 1"), DatabaseError);
      await held.release();
      await kit.awaitAssert(() => pool.executeQuery("select 1"), { max: "20s" });
      const leases = await Promise.all([1, 2, 3].map(() => pool.connection()));
      for (const lease of leases) assert.deepEqual(await lease.executeQuery("select * from kept"), []);
      await Promise.all(leases.map((lease) => lease.release()));
      assert.equal(pool.statistics().leased, 0);
    });
  }

  await t.step("can be used once it is up, although ready failed", async () => {
    await server.stop();
    await using system = await ActorSystem.create("app", { ambient: false, config: { database: { uri: server.uri } } });
    await assert.rejects(DatabasePool.ready(system), { code: "ECONNREFUSED" });
    await server.start();
    assert.deepEqual(await DatabasePool.get(system).executeQuery("select 1 as one"), [{ one: 1 }]);
  });
});
