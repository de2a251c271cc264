import { type ActorSystem, coreOf } from "../../actor/actor_system.ts";
import { defineExtension, type ExtensionId } from "../../actor/extension.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import { formatDuration } from "../../conf/duration.ts";
import { closedError, type Driver } from "./driver.ts";
import { AcquireTimeoutError, DatabaseError } from "./errors.ts";
import { PooledConnection } from "./connection.ts";
import { Semaphore } from "./semaphore.ts";
import { type DatabaseSettings, readDatabaseSettings } from "./settings.ts";
import type { Database, DatabaseStatistics, Queryable, Row } from "./types.ts";

async function openDriver(core: SystemCore, settings: DatabaseSettings, onTimeout: () => void): Promise<Driver> {
  const { target } = settings;
  if (target.dialect === "postgres") return (await import("./postgres.ts")).openPostgres(core, target, settings);
  return (await import("./sqlite/driver.ts")).openSqlite(core.clock, target, settings, onTimeout);
}

class Pool implements Database, AsyncDisposable {
  readonly dialect: Database["dialect"];
  readonly #core: SystemCore;
  readonly #settings: DatabaseSettings;
  readonly #permits: Semaphore;
  readonly #driver: Promise<Driver>;
  readonly #counts = { queries: 0, failedQueries: 0, acquireTimeouts: 0 };
  #isClosing = false;
  #onIdle: (() => void) | undefined;

  constructor(system: ActorSystem) {
    this.#core = coreOf(system);
    this.#settings = readDatabaseSettings(system.config);
    this.dialect = this.#settings.target.dialect;
    const onTimeout = (): void => void this.#counts.acquireTimeouts++;
    this.#permits = new Semaphore(this.#core.clock, this.#settings.poolSize, onTimeout);
    this.#driver = this.#core.clock.hold(openDriver(this.#core, this.#settings, onTimeout));
  }

  /** Checks that the database can be reached. It takes no permit, so early queries are not held up. */
  async start(): Promise<void> {
    const session = await (await this.#driver).connect();
    await session.release();
  }

  async connection(): Promise<PooledConnection> {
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
      const owner = { begin: driver.begin, countQuery: this.#countQuery, onRelease: this.#onRelease };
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

  transaction<T>(body: (tx: Queryable) => T | Promise<T>): Promise<T> {
    return this.#withConnection((connection) => connection.transaction(body));
  }

  statistics(): DatabaseStatistics {
    const { taken, waiting } = this.#permits;
    return { size: this.#settings.poolSize, leased: taken, waiting, ...this.#counts };
  }

  /** Takes no new work, lets what has been asked for finish, and closes. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.#isClosing = true;
    const { clock, log } = this.#core, { drainTimeout } = this.#settings;
    if (this.#permits.taken > 0) {
      await new Promise<void>((resolve) => {
        const timer = clock.schedule(drainTimeout, resolve);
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
    const connection = await this.connection();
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
