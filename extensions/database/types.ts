/** A row, by column name. */
export type Row = Record<string, unknown>;

/** Somewhere to run SQL: the pool, a leased connection or a transaction. */
export interface Queryable {
  /**
   * Runs a statement, with `parameters` bound to `$1`, `$2` and so on, and gives its rows. Without parameters, `sql`
   * may be several statements, and the rows are the last one's. `R` is not checked.
   */
  executeQuery<R = Row>(sql: string, parameters?: readonly unknown[]): Promise<R[]>;

  /**
   * Runs `body` in a transaction, which is committed when it resolves. It is rolled back when `body` throws or any of
   * its statements fails. Inside another transaction it is a savepoint, and its failure spares the outer one.
   */
  transaction<T>(body: (tx: Queryable) => T | Promise<T>): Promise<T>;
}

/** A connection that is leased from the pool. `await using` returns it. */
export interface DatabaseConnection extends Queryable, AsyncDisposable {
  /** Returns it, once its statements have finished. A transaction that is still open is rolled back. */
  release(): Promise<void>;
}

/** What a pool is doing, and has done. */
export interface DatabaseStatistics {
  /** The most leases at one time: `database.pool-size`. */
  readonly size: number;
  /** Leases that are out, those of running queries and transactions included. */
  readonly leased: number;
  /** Callers that wait for a lease. */
  readonly waiting: number;
  /** Calls of `executeQuery` that reached a connection and have finished. */
  readonly queries: number;
  /** How many of those failed. */
  readonly failedQueries: number;
  /** Waits for a lease, or for a turn on SQLite, that reached `database.acquire-timeout`. */
  readonly acquireTimeouts: number;
}

/** A system's database. Each `executeQuery` and `transaction` leases a connection for as long as it runs. */
export interface Database extends Queryable {
  /** Which database `database.uri` names. */
  readonly dialect: "sqlite" | "postgres";
  /**
   * Leases a connection, which you must return with `await using` or `release()`. Rejects with an
   * `AcquireTimeoutError` when none is free in time.
   */
  connection(): Promise<DatabaseConnection>;
  /** The counts at this moment. */
  statistics(): DatabaseStatistics;
}
