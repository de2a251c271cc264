import { startNats } from "../../../tests/support/nats.ts";
import { findProgram, MAY_SKIP } from "../../../tests/support/needs.ts";
import { initdb, PostgresServer } from "../../../tests/support/postgres.ts";

/** Tests that need the servers are skipped where one is not installed. */
export const lacksServers = MAY_SKIP && !(initdb && findProgram("nats-server", ["/usr/sbin", "/usr/local/bin"]));

/** Starts NATS and PostgreSQL on free loopback ports. Disposing the result stops both. */
export async function startServers() {
  await using starting = new AsyncDisposableStack();
  const nats = starting.use(await startNats({ jetstream: true })),
    postgres = starting.use(await PostgresServer.create());
  const started = starting.move();
  return { natsUrl: nats.urls[0], databaseUrl: postgres.uri, [Symbol.asyncDispose]: () => started.disposeAsync() };
}
