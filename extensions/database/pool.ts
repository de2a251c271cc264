import { type ActorSystem, coreOf } from "../../actor/actor_system.ts";
import { defineExtension, type ExtensionId } from "../../actor/extension.ts";
import { formatDuration } from "../../conf/duration.ts";
import { type ConnectionOwner, PooledConnection } from "./connection.ts";
import { closedError, type Driver, type DriverHost } from "./driver.ts";
import { AcquireTimeoutError, DatabaseError } from "./errors.ts";
import { measurePool } from "./monitoring.ts";
import { Semaphore } from "./semaphore.ts";
import { type DatabaseSettings, readDatabaseSettings } from "./settings.ts";
import type { Database, DatabaseStatistics, Queryable, Row } from "./types.ts";

async function openDriver(host: DriverHost, settings: DatabaseSettings): Promise<Driver> {
  const { target } = settings;
  if (target.dialect === "postgres") return (await import("./postgres/driver.ts")).openPostgres(host, target, settings);
  return (await import("./sqlite/driver.ts")).openSqlite(host, target, settings);
}

class Pool implements Database, AsyncDisposable {
  readonly dialect: Database["dialect"];
  readonly #host: DriverHost;
  readonly #settings: DatabaseSettings;
  readonly #permits: Semaphore;
  readonly #driver: Promise<Driver>;
  readonly #counts = { queries: 0, failedQueries: 0, acquireTimeouts: 0 };
  #isClosing = false;
  #onIdle: (() => void) | undefined;

  constructor(system: ActorSystem) {
    const onAcquireTimeout = (): void => void this.#counts.acquireTimeouts++;
    this.#host = { system, strict: coreOf(system).strict, onAcquireTimeout };
    this.#settings = readDatabaseSettings(system.config);
    this.dialect = this.#settings.target.dialect;
    this.#permits = new Semaphore(system.scheduler, this.#settings.poolSize, onAcquireTimeout);
    this.#driver = system.scheduler.hold(openDriver(this.#host, this.#settings));
    measurePool(system.monitoring, this);
  }

  /** Checks that the database can be reached. It takes no permit, so that early queries are not held up. */
  async start(): Promise<void> {
    const session = await (await this.#driver).connect();
    await session.release();
  }

  connection(): Promise<PooledConnection> {
    return this.#lease(false);
  }

  async #lease(isSingleUse: boolean): Promise<PooledConnection> {
    if (this.#isClosing) throw closedError();
    const { acquireTimeout, poolSize } = this.#settings;
    if (!await this.#permits.acquire(acquireTimeout)) {
      throw new AcquireTimeoutError(
        `Cannot get a connection in ${formatDuration(acquireTimeout)} (database.acquire-timeout): all ${poolSize} ` +
          "(database.pool-size) are leased. Is each connection() returned, with `await using` or release()?",
      );
    }
    try {
      const driver = await this.#driver;
      const owner: ConnectionOwner = {
        monitoring: this.#host.system.monitoring,
        strict: this.#host.strict,
        dialect: this.dialect,
        begin: driver.begin,
        isSingleUse,
        countQuery: this.#countQuery,
        onRelease: this.#onRelease,
      };
      return new PooledConnection(await driver.connect(), owner);
    } catch (error) {
      this.#onRelease();
      throw error;
    }
  }

  executeQuery<R = Row>(sql: string, parameters?: readonly unknown[]): Promise<R[]> {
    const values = Array.isArray(parameters) ? [...parameters] : parameters;
    return this.#withConnection(async (connection) => {
      const rows = await connection.executeQuery<R>(sql, values);
      if (!connection.isInTransaction) return rows;
      throw new DatabaseError(
        "Cannot leave a transaction open in the pool's executeQuery: it is rolled back; use transaction() or connection()",
      );
    });
  }

  transaction<T>(body: (tx: Queryable) => T | Promise<T>, options?: unknown): Promise<T> {
    return this.#withConnection((connection) => connection.transaction(body, options));
  }

  statistics(): DatabaseStatistics {
    const { taken, waiting } = this.#permits;
    return { size: this.#settings.poolSize, leased: taken, waiting, ...this.#counts };
  }

  /** Takes no new work, lets what has been asked for finish, and closes. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.#isClosing = true;
    const { scheduler, log } = this.#host.system, { drainTimeout } = this.#settings;
    if (this.#permits.taken > 0) {
      await new Promise<void>((resolve) => {
        const timer = scheduler.scheduleOnce(drainTimeout, () => resolve());
        this.#onIdle = () => timer.cancel() && resolve();
      });
    }
    if (this.#permits.taken > 0) {
      log.warning(
        `Closing the database with ${this.#permits.taken} of its connections still leased after ` +
          `${formatDuration(drainTimeout)} (database.drain-timeout)`,
      );
    }
    this.#permits.close(closedError);
    await this.#driver.then((driver) => driver.close(), () => {}); // a failed opening was reported by start
  }

  async #withConnection<T>(use: (connection: PooledConnection) => Promise<T>): Promise<T> {
    const connection = await this.#lease(true);
    try {
      return await use(connection);
    } finally {
      await connection.release();
    }
  }

  readonly #countQuery = (hasFailed: boolean): void => {
    this.#counts.queries++;
    if (hasFailed) this.#counts.failedQueries++;
  };

  readonly #onRelease = (): void => {
    this.#permits.release();
    if (this.#permits.taken === 0) this.#onIdle?.();
  };
}

/** The system's pool of connections to the SQLite or PostgreSQL database that `database.uri` names. */
export const DatabasePool: ExtensionId<Database> = defineExtension("DatabasePool", (system) => new Pool(system));
