import { errorMessage } from "../../actor/errors.ts";
import type { Monitoring } from "../../actor/events/monitoring.ts";
import type { Strictness } from "../../actor/events/strictness.ts";
import type { Session } from "./driver.ts";
import { DatabaseError } from "./errors.ts";
import { spanOf } from "./monitoring.ts";
import { endsTransaction, statementsOf } from "./sql_text.ts";
import { checkStatement } from "./statement.ts";
import type { Database, DatabaseConnection, Queryable, Row } from "./types.ts";

/** What a connection needs from its pool. */
export interface ConnectionOwner {
  readonly monitoring: Monitoring;
  readonly strict: Strictness;
  readonly dialect: Database["dialect"];
  readonly begin: string;
  /** Whether the lease is for one `executeQuery` or one `transaction` only. */
  readonly isSingleUse: boolean;
  countQuery(hasFailed: boolean): void;
  onRelease(): void;
}

/** A session, with its statements in a queue so that they run in the order of the calls, awaited or not. */
class StatementQueue {
  readonly session: Session;
  readonly owner: ConnectionOwner;
  released: Promise<void> | undefined;
  #last: Promise<unknown> = Promise.resolve();

  constructor(session: Session, owner: ConnectionOwner) {
    this.session = session;
    this.owner = owner;
  }

  enqueue<T>(work: () => Promise<T>): Promise<T> {
    if (this.released !== undefined) return Promise.reject(new Error("Cannot use the connection: it was released"));
    const result = this.#last.then(work);
    this.#last = result.catch(() => {});
    return result;
  }

  /** Call it only from enqueued work. */
  run(sql: string, parameters: readonly unknown[] = [], isLast = false): Promise<Row[]> {
    const { monitoring, dialect } = this.owner,
      query = (): Promise<Row[]> => this.session.query(sql, parameters, isLast);
    return monitoring.isObserved ? monitoring.trace(spanOf(sql, dialect), query) : query();
  }
}

function endedBySqlError(): Error {
  return new DatabaseError("Cannot end a transaction with SQL inside transaction(): return or throw instead");
}

/** A connection (depth 0), or a transaction or savepoint within it. Only the innermost open scope may be used. */
class Scope implements Queryable {
  readonly #queue: StatementQueue;
  readonly #outer: Scope | undefined;
  readonly #depth: number;
  #state: "open" | "nested" | "ended" = "open";
  /** The first error in this transaction. PostgreSQL refuses statements after one, and this makes SQLite do the same. */
  #failure: { cause: unknown } | undefined;

  constructor(queue: StatementQueue, outer?: Scope) {
    this.#queue = queue;
    this.#outer = outer;
    this.#depth = outer === undefined ? 0 : outer.#depth + 1;
  }

  async executeQuery<R = Row>(sql: string, parameters: readonly unknown[] = []): Promise<R[]> {
    this.#checkOpen();
    const values = Array.isArray(parameters) ? [...parameters] : parameters;
    return await this.#enqueue(async () => {
      let hasFailed = true;
      try {
        const { owner, session } = this.#queue;
        checkStatement(sql, values, owner.strict);
        // Refused before it runs: after `commit and chain` the status would look right, with half of the work committed.
        if (this.#depth > 0 && statementsOf(sql, owner.dialect).some(endsTransaction)) throw endedBySqlError();
        const rows = await this.#queue.run(sql, values, this.#endsLease);
        if (this.#depth > 0 && !session.isInTransaction) throw endedBySqlError();
        hasFailed = false;
        return rows as R[];
      } finally {
        this.#queue.owner.countQuery(hasFailed);
      }
    });
  }

  async transaction<T>(body: (tx: Queryable) => T | Promise<T>, options?: unknown): Promise<T> {
    this.#checkOpen();
    if (typeof body !== "function") throw new TypeError(`Cannot run this ${typeof body} as a transaction`);
    const { session, owner } = this.#queue, inner = new Scope(this.#queue, this);
    if (options !== undefined) {
      owner.strict.report('transaction() takes no options: for an isolation level, run "set transaction …" first');
    }
    const point = `savepoint troupe_${this.#depth}`;
    const [begin, commit, rollback] = this.#depth === 0
      ? [owner.begin, "commit", "rollback"]
      : [point, `release ${point}`, `rollback to ${point}; release ${point}`];
    this.#state = "nested";
    try {
      await this.#enqueue(() => {
        if (this.#depth === 0 && session.isInTransaction) {
          throw new DatabaseError("Cannot begin a transaction: a BEGIN statement has already opened one");
        }
        return this.#queue.run(begin);
      });
      try {
        const result = await body(inner);
        if (inner.#state === "nested") throw new Error("Cannot commit: a nested transaction has not been awaited");
        inner.#state = "ended";
        await inner.#enqueue(() => this.#queue.run(commit, [], this.#endsLease));
        return result;
      } catch (error) {
        inner.#state = "ended";
        inner.#failure ??= { cause: error };
        // A rollback fails only if the connection is lost or the transaction is over, so report the first error.
        await this.#enqueue(() => this.#queue.run(rollback, [], this.#endsLease)).catch(() => {});
        throw error;
      }
    } finally {
      if (this.#state === "nested") this.#state = "open";
    }
  }

  /** Whether the lease ends with this scope's statement or transaction. */
  get #endsLease(): boolean {
    return this.#depth === 0 && this.#queue.owner.isSingleUse;
  }

  #checkOpen(): void {
    if (this.#state === "ended") throw new Error("Cannot use the transaction: it has ended");
    if (this.#state === "nested") {
      throw new Error("Cannot use this while a transaction is open in it: use that one's tx");
    }
  }

  #firstFailure(): { cause: unknown } | undefined {
    return this.#failure ?? (this.#outer && this.#outer.#firstFailure());
  }

  #enqueue<T>(work: () => Promise<T>): Promise<T> {
    return this.#queue.enqueue(async () => {
      const failure = this.#firstFailure();
      if (failure !== undefined) {
        throw new DatabaseError(
          `Cannot go on with the transaction after an error; to recover from one, put its statement in a nested ` +
            `transaction. The error: ${errorMessage(failure.cause)}`,
          failure,
        );
      }
      try {
        if (this.#depth > 0 && !this.#queue.session.isInTransaction) {
          throw new DatabaseError("Cannot use the transaction: the database has ended it");
        }
        return await work();
      } catch (cause) {
        if (this.#depth > 0) this.#failure = { cause };
        throw cause;
      }
    });
  }
}

/** The outermost scope, which also owns the session. */
export class PooledConnection extends Scope implements DatabaseConnection {
  readonly #queue: StatementQueue;

  constructor(session: Session, owner: ConnectionOwner) {
    const queue = new StatementQueue(session, owner);
    super(queue);
    this.#queue = queue;
  }

  get isInTransaction(): boolean {
    return this.#queue.session.isInTransaction;
  }

  release(): Promise<void> {
    const queue = this.#queue;
    return queue.released ??= queue.enqueue(() => queue.session.release().finally(() => queue.owner.onRelease()));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.release();
  }
}
