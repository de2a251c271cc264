// The journal's rate of writes and its time to recover, on a SQLite file and on a PostgreSQL that it starts.
// Both sync each commit to disk.
// deno run -A bench/persistence.ts
import { type ActorRef, ActorSystem } from "@troupe/troupe";
import { DatabasePool, Journal, PersistentActor } from "@troupe/troupe/extensions";
import { PostgresServer } from "../tests/support/postgres.ts";
import { figure, interleave, millisecondsOf, printTable, verdict, verifyCount } from "./report.ts";

const WRITERS = 1000;
const EVENTS_EACH = 20;
/** One insert for each event is far slower, so it gets fewer of them. */
const INSERTS_EACH = 1;
const HISTORY = 10_000;
const ROUNDS = { rounds: 5, warmUp: 1 };
const PATIENT = { timeout: "2 minutes" } as const;

const EVENT = { type: "added", item: "green tea", cents: 450 };

/** Persists as many events as a command says, together, and replies with the number that it has. */
class Counter extends PersistentActor<number, typeof EVENT, number> {
  constructor(persistenceId: string, snapshotEvery?: number) {
    super({ persistenceId, initial: 0, snapshotEvery });
  }

  applyEvent(count: number): number {
    return count + 1;
  }

  async receive(events: number, sender: ActorRef): Promise<void> {
    await this.persist(Array(events).fill(EVENT));
    sender.tell(this.state);
  }
}

/** Every writer calls `write` `times` times, one after the other. Gives the writes a second. */
async function rateOf(times: number, write: (writer: number) => Promise<unknown>): Promise<number> {
  const run = async (_: unknown, writer: number): Promise<void> => {
    for (let time = 0; time < times; time++) await write(writer);
  };
  return WRITERS * times * 1000 / await millisecondsOf(() => Promise.all(Array.from({ length: WRITERS }, run)));
}

async function measureWrites(system: ActorSystem): Promise<number[]> {
  const database = DatabasePool.get(system);
  const actors = Array.from({ length: WRITERS }, (_, writer) => system.actorOf(() => new Counter(`writer/${writer}`)));
  await database.executeQuery("create table plain (id text, number bigint, event text, primary key (id, number))");
  let inserted = 0;
  const insert = (writer: number): Promise<unknown> =>
    database.executeQuery("insert into plain values ($1, $2, $3)", [`${writer}`, ++inserted, JSON.stringify(EVENT)]);
  const rates = await interleave([
    () => rateOf(EVENTS_EACH, (writer) => actors[writer].ask(1, PATIENT)),
    () => rateOf(INSERTS_EACH, insert),
  ], ROUNDS);
  const [{ count }] = await database.executeQuery("select count(*) as count from troupe_events");
  verifyCount("the journal", count, WRITERS * EVENTS_EACH * (ROUNDS.rounds + ROUNDS.warmUp));
  return rates;
}

/** The snapshot is 99 events old, which is the most that `snapshotEvery: 100` leaves. */
async function measureRecovery(system: ActorSystem): Promise<number[]> {
  const writer = system.actorOf(() => new Counter("history", 100));
  await writer.ask(HISTORY - 99, PATIENT);
  await writer.ask(99, PATIENT);
  const recover = (snapshotEvery?: number) => () =>
    millisecondsOf(async () => {
      const actor = system.actorOf(() => new Counter("history", snapshotEvery));
      verifyCount("the recovery", await actor.ask(0, PATIENT), HISTORY);
      system.stop(actor);
    });
  return await interleave([recover(), recover(100)], ROUNDS);
}

export async function benchPersistence(): Promise<void> {
  await using server = await PostgresServer.create({ "postgresql.conf": "fsync = on\n" });
  const folder = await Deno.makeTempDir();
  const writes = [["database", "persist", "one insert for each", "ratio", "target"]];
  const recoveries = [["database", "from the events", "from a snapshot"]];
  try {
    for (const [name, uri] of [["SQLite", `sqlite:${folder}/journal.db`], ["PostgreSQL", server.uri]]) {
      const config = { database: { uri, "acquire-timeout": PATIENT.timeout } };
      await using system = await ActorSystem.create("bench", { ambient: false, config });
      await Journal.ready(system);
      const [persisted, inserted] = await measureWrites(system), ratio = persisted / inserted;
      writes.push([name, figure(persisted), figure(inserted), `${figure(ratio)} ×`, verdict("5 ×", ratio >= 5)]);
      recoveries.push([name, ...(await measureRecovery(system)).map((time) => `${figure(time)} ms`)]);
    }
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
  printTable(`Events a second from ${figure(WRITERS)} concurrent actors`, writes);
  printTable(`Recovery of ${figure(HISTORY)} events`, recoveries);
}

if (import.meta.main) await benchPersistence();
