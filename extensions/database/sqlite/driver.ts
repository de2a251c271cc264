import { formatDuration } from "../../../conf/duration.ts";
import { closedError, type Driver, type DriverHost, narrowInteger, type Session } from "../driver.ts";
import { AcquireTimeoutError, DatabaseError } from "../errors.ts";
import { readAndWrite, requirePermissions } from "../permissions.ts";
import { Semaphore } from "../semaphore.ts";
import type { DatabaseSettings, SqliteTarget } from "../settings.ts";
import type { Row } from "../types.ts";
import { bindingsFor } from "./bindings.ts";
import { resultColumnsOf } from "./result_columns.ts";
import { SqliteThread } from "./thread.ts";

const LONGEST_BUSY_TIMEOUT = 2 ** 31 - 1;

/** VACUUM attaches a temporary database, and Deno forbids that, since it cannot check the path of an attached file. */
function explain(message: string): string {
  return message === "too many attached databases - max 0"
    ? "Deno allows VACUUM and ATTACH only with --allow-all. To free space without it, use `pragma incremental_vacuum`"
    : message;
}

/**
 * All sessions share one real connection, so that they all see the same database in memory. A session locks that
 * connection for one statement, or until the transaction that the statement opened has ended.
 */
class SqliteSession implements Session {
  isInTransaction = false;
  readonly #thread: SqliteThread;
  readonly #lock: Semaphore;
  readonly #timeout: number;

  constructor(thread: SqliteThread, lock: Semaphore, timeout: number) {
    this.#thread = thread;
    this.#lock = lock;
    this.#timeout = timeout;
  }

  async query(sql: string, parameters: readonly unknown[]): Promise<Row[]> {
    const bindings = bindingsFor(sql, parameters);
    if (!this.isInTransaction && !await this.#lock.acquire(this.#timeout)) {
      throw new AcquireTimeoutError(
        `Cannot get a turn on SQLite in ${formatDuration(this.#timeout)} (database.acquire-timeout): it is busy ` +
          "with another lease's transaction or statement. Inside transaction(), use its tx and not the pool",
      );
    }
    try {
      const request = { type: "query", sql, bindings, resultColumns: resultColumnsOf(sql) } as const;
      const { rows, error, isInTransaction } = await this.#thread.call(request);
      this.isInTransaction = isInTransaction;
      if (error !== undefined) throw new DatabaseError(`Cannot run the statement: ${explain(error.message)}`, error);
      for (const row of rows) {
        for (const [column, value] of Object.entries(row)) {
          if (typeof value === "bigint") row[column] = narrowInteger(value);
        }
      }
      return rows;
    } finally {
      if (!this.isInTransaction) this.#lock.release();
    }
  }

  async release(): Promise<void> {
    if (this.isInTransaction) await this.query("rollback", []).catch(() => {});
    if (this.isInTransaction) this.#lock.release(); // the thread has died: unlock, so that waiting sessions fail too
  }
}

export async function openSqlite(
  { system: { scheduler }, onAcquireTimeout }: DriverHost,
  { path }: SqliteTarget,
  settings: DatabaseSettings,
): Promise<Driver> {
  const action = `open the SQLite database ${path ?? "in memory"}`, { acquireTimeout } = settings;
  if (path !== undefined) requirePermissions(action, readAndWrite(path));
  const thread = new SqliteThread(scheduler, path === undefined), lock = new Semaphore(scheduler, 1, onAcquireTimeout);
  try {
    const busyTimeout = Math.min(Math.ceil(acquireTimeout), LONGEST_BUSY_TIMEOUT);
    const { error } = await thread.call({ type: "open", path: path ?? ":memory:", busyTimeout });
    if (error !== undefined) throw new DatabaseError(`Cannot ${action}: ${error.message}`, error);
  } catch (error) {
    await thread.close();
    throw error;
  }
  return {
    // Take the write lock at the start. Without it, a transaction fails midway if another process writes.
    begin: "begin immediate",
    connect: () => Promise.resolve(new SqliteSession(thread, lock, acquireTimeout)),
    close() {
      lock.close(closedError);
      return thread.close();
    },
  };
}
