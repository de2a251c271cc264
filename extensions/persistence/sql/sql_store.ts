import type { ActorSystem } from "../../../actor/actor_system.ts";
import { formatDuration } from "../../../conf/duration.ts";
import { getPositiveDuration } from "../../../conf/internal.ts";
import { type Database, DatabaseError, DatabasePool } from "../../database/mod.ts";
import type { EventRecord, SnapshotRecord, Store, Write } from "../store.ts";
import { Batcher } from "./batcher.ts";
import { failureKind } from "./failures.ts";
import { prepareTables, storedId } from "./schema.ts";
import { type Statements, statementsFor } from "./statements.ts";

/** The columns that the statements give. Each gives some of them. */
interface ResultRow {
  id: string;
  number: number;
  time: number;
  version: number;
  body: string;
}

type WithId<T = unknown> = T & { readonly id: string };

/** A batch ends at about this many rows, or this many characters, so that no statement takes long. */
const MAX_ROWS = 2000, MAX_LENGTH = 4 * 2 ** 20;
/** The size of a snapshot is not known before it is read. */
const MAX_SNAPSHOTS_READ = 100;
const MAX_RACES = 10;
const FIRST_PAUSE = 50, LONGEST_PAUSE = 1000;

function shareOf(texts: readonly string[]): number {
  return texts.reduce((share, text) => share + 1 / MAX_ROWS + text.length / MAX_LENGTH, 0);
}

/** The journal in the system's database. Concurrent calls of one kind share a statement, and so a commit. */
export class SqlStore implements Store, AsyncDisposable {
  readonly #system: ActorSystem;
  readonly #database: Database;
  readonly #sql: Statements;
  readonly #timeout: number;
  #opening: Promise<void> | undefined;

  constructor(system: ActorSystem) {
    this.#system = system;
    this.#timeout = getPositiveDuration(system.config, "persistence.timeout");
    this.#database = DatabasePool.get(system);
    this.#sql = statementsFor(this.#database.dialect);
  }

  /** A failure is not remembered, so the next call tries again. */
  open(): Promise<void> {
    return this.#opening ??= this.#withTimeout(prepareTables(this.#database)).catch((error) => {
      this.#opening = undefined;
      throw error;
    });
  }

  lastNumber(id: string): Promise<number> {
    return this.#lastNumbers.add({ id: storedId(id) });
  }

  events(id: string, first: number, last: number): Promise<EventRecord[]> {
    return this.#events.add({ id: storedId(id), low: first, high: last });
  }

  append(id: string, write: Write): Promise<boolean> {
    // A shared statement belongs to no one trace, so each writer's wait for it gets a span.
    return this.#system.monitoring.trace({ name: "persist" }, () => this.#appends.add({ id: storedId(id), write }));
  }

  snapshot(id: string): Promise<SnapshotRecord | undefined> {
    return this.#snapshots.add({ id: storedId(id) });
  }

  saveSnapshot(id: string, { sequenceNumber, version, text }: SnapshotRecord): Promise<void> {
    return this.#snapshotSaves.add({ id: storedId(id), number: sequenceNumber, version, body: text });
  }

  /** The actors have stopped by now, but their last snapshots may still be on their way. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.#snapshotSaves.whenIdle;
  }

  readonly #lastNumbers = this.#batcher(() => 1 / MAX_ROWS, async (requests: WithId[]) => {
    const rows = await this.#read(this.#sql.lastNumbers, requests);
    return requests.map(({ id }) => rows.get(id)![0].number);
  });

  readonly #events = this.#batcher(
    ({ low, high }: WithId<{ low: number; high: number }>) => (high - low + 1) / MAX_ROWS,
    async (requests) => {
      const rows = await this.#read(this.#sql.events, requests);
      const toRecord = (row: ResultRow) => ({ sequenceNumber: row.number, timestamp: row.time, text: row.body });
      return requests.map(({ id }) => rows.get(id)?.map(toRecord) ?? []);
    },
  );

  readonly #appends = this.#batcher(({ write }: WithId<{ write: Write }>) => shareOf(write.texts), async (requests) => {
    const rows = requests.flatMap(({ id, write: { after, timestamp, texts } }) =>
      texts.map((body, index) => ({ id, expected: after, number: after + index + 1, time: timestamp, body }))
    );
    const stored = await this.#write(this.#sql.append, rows);
    return requests.map(({ id }) => stored.has(id));
  });

  readonly #snapshots = this.#batcher(() => 1 / MAX_SNAPSHOTS_READ, async (requests: WithId[]) => {
    const rows = await this.#read(this.#sql.snapshots, requests);
    const toRecord = (row: ResultRow) => ({ sequenceNumber: row.number, version: row.version, text: row.body });
    return requests.map(({ id }) => rows.get(id)?.map(toRecord)[0]);
  });

  readonly #snapshotSaves = this.#batcher(({ body }: Omit<ResultRow, "time">) => shareOf([body]), async (requests) => {
    await this.#write(this.#sql.saveSnapshots, requests);
    return requests.map(() => undefined);
  });

  #batcher<Request extends WithId, Result>(
    share: (request: Request) => number,
    run: (requests: Request[]) => Promise<Result[]>,
  ): Batcher<Request, Result> {
    return new Batcher({
      share,
      run,
      maySplit: (error) => ["data", "race"].includes(failureKind(this.#database.dialect, error)),
      isTraced: () => this.#system.monitoring.isObserved,
    });
  }

  /** Tries again during an outage, so that an actor whose write it broke can still recover. */
  async #read(sql: string, batch: readonly object[]): Promise<Map<string, ResultRow[]>> {
    const { scheduler } = this.#system, deadline = scheduler.now() + this.#timeout;
    for (let pause = FIRST_PAUSE;; pause = Math.min(pause * 2, LONGEST_PAUSE)) {
      try {
        return await this.#query(sql, batch);
      } catch (error) {
        if (failureKind(this.#database.dialect, error) !== "outage" || scheduler.now() + pause > deadline) throw error;
      }
      await scheduler.sleep(pause);
    }
  }

  /** Tries again only after a lost race. That stored nothing, and the fence then sees the winner's events. */
  async #write(sql: string, batch: readonly object[]): Promise<Map<string, ResultRow[]>> {
    for (let races = 0;; races++) {
      try {
        return await this.#query(sql, batch);
      } catch (error) {
        if (failureKind(this.#database.dialect, error) !== "race" || races === MAX_RACES) throw error;
      }
    }
  }

  /** Gives the result's rows by id. */
  async #query(sql: string, batch: readonly object[]): Promise<Map<string, ResultRow[]>> {
    await this.open();
    const result = this.#database.executeQuery<ResultRow>(sql, [JSON.stringify(batch)]);
    const byId = new Map<string, ResultRow[]>();
    for (const row of await this.#withTimeout(result)) {
      if (byId.get(row.id)?.push(row) === undefined) byId.set(row.id, [row]);
    }
    return byId;
  }

  /** Without a limit, one dead connection would hold up every batch after it. */
  #withTimeout<T>(work: Promise<T>): Promise<T> {
    const limit = this.#timeout;
    return new Promise((resolve, reject) => {
      const settled = work.then(resolve, reject);
      const timer = this.#system.scheduler.scheduleOnce(limit, () => {
        reject(
          new DatabaseError(`Cannot use the journal: no answer in ${formatDuration(limit)} (persistence.timeout)`),
        );
      });
      settled.then(() => timer.cancel());
    });
  }
}
