import assert from "node:assert/strict";
import { inspect } from "node:util";
import { ActorSystem } from "@troupe/troupe";
import { DatabaseError, DatabasePool } from "@troupe/troupe/extensions";
import { PASSWORD, PostgresServer, testWithPostgres } from "../../support/postgres.ts";
import { runContract } from "./contract.ts";
import { openPool } from "./support.ts";

testWithPostgres("PostgreSQL", async (t) => {
  await using server = await PostgresServer.create();

  await t.step("keeps the contract", (t) => runContract(t, server.uri));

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
