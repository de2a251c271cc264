import type { Clock } from "../../../actor/runtime/clock.ts";
import { formatDuration } from "../../../conf/duration.ts";
import { closedError, type Driver, narrowInteger, type Session } from "../driver.ts";
import { AcquireTimeoutError, DatabaseError } from "../errors.ts";
import { readAndWrite, requirePermissions } from "../permissions.ts";
import { Permits } from "../permits.ts";
import type { DatabaseSettings, SqliteTarget } from "../settings.ts";
import type { Row } from "../types.ts";
import { bindingsFor } from "./bindings.ts";
import { SqliteThread } from "./thread.ts";

const LONGEST_BUSY_TIMEOUT = 2 ** 31 - 1;

/**
 * All leases share one real connection, which is what makes a database in memory the same for all. They take turns: a
 * turn lasts for one statement, or for as long as that leaves a transaction open.
 */
class SqliteSession implements Session {
  isInTransaction = false;
  readonly #thread: SqliteThread;
  readonly #turn: Permits;
  readonly #timeout: number;

  constructor(thread: SqliteThread, turn: Permits, timeout: number) {
    this.#thread = thread;
    this.#turn = turn;
    this.#timeout = timeout;
  }

  async query(sql: string, parameters: readonly unknown[]): Promise<Row[]> {
    const bindings = bindingsFor(sql, parameters);
    if (!this.isInTransaction && !await this.#turn.acquire(this.#timeout)) {
      throw new AcquireTimeoutError(
        `Cannot get a turn on SQLite in ${formatDuration(this.#timeout)} (database.acquire-timeout): it is busy ` +
          "with another lease's transaction or statement. Inside transaction(), use its tx and not the pool",
      );
    }
    try {
      const { rows, error, isInTransaction } = await this.#thread.call({ type: "query", sql, bindings });
      this.isInTransaction = isInTransaction;
      if (error !== undefined) throw new DatabaseError(`Cannot run the statement: ${error.message}`, error);
      for (const row of rows) {
        for (const [column, value] of Object.entries(row)) {
          if (typeof value === "bigint") row[column] = narrowInteger(value);
        }
      }
      return rows;
    } finally {
      if (!this.isInTransaction) this.#turn.release();
    }
  }

  async release(): Promise<void> {
    if (this.isInTransaction) await this.query("rollback", []).catch(() => {});
    if (this.isInTransaction) this.#turn.release(); // the thread is gone: let those who wait find that out
  }
}

export async function openSqlite(
  clock: Clock,
  { path }: SqliteTarget,
  settings: DatabaseSettings,
  onTimeout: () => void,
): Promise<Driver> {
  const action = `open the SQLite database ${path ?? "in memory"}`, { acquireTimeout } = settings;
  if (path !== undefined) requirePermissions(action, readAndWrite(path));
  const thread = new SqliteThread(clock), turn = new Permits(clock, 1, onTimeout);
  try {
    const busyTimeout = Math.min(Math.ceil(acquireTimeout), LONGEST_BUSY_TIMEOUT);
    const { error } = await thread.call({ type: "open", path: path ?? ":memory:", busyTimeout });
    if (error !== undefined) throw new DatabaseError(`Cannot ${action}: ${error.message}`, error);
  } catch (error) {
    await thread.close();
    throw error;
  }
  return {
    // Taking the write lock at once makes a transaction wait for another process, where it would otherwise fail later.
    begin: "begin immediate",
    connect: () => Promise.resolve(new SqliteSession(thread, turn, acquireTimeout)),
    close() {
      turn.close(closedError);
      return thread.close();
    },
  };
}
