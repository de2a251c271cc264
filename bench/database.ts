// What SQLite in memory adds to a test.
// deno run -A bench/database.ts
import { DatabasePool } from "@troupe/troupe/extensions";
import { explore, TestKit } from "@troupe/troupe/testkit";
import { figure, interleave, millisecondsOf, printTable, verdict, verifyCount } from "./report.ts";

const RUNS = 100;

async function useDatabase({ system }: TestKit): Promise<void> {
  const database = await DatabasePool.ready(system);
  await database.executeQuery("create table items (id integer primary key)");
  await database.transaction((tx) => tx.executeQuery("insert into items values ($1)", [1]));
  verifyCount("the table", (await database.executeQuery("select id from items")).length, 1);
}

async function inKits(runs: number): Promise<void> {
  for (let run = 0; run < runs; run++) {
    await using kit = await TestKit.create({ ambient: false });
    await useDatabase(kit);
  }
}

/** Each run opens a kit, creates a table, inserts a row in a transaction, reads it and closes the kit. */
export async function benchDatabase(): Promise<void> {
  const first = await millisecondsOf(() => inKits(1));
  const works = [() => inKits(RUNS), () => explore({ runs: RUNS, ambient: false }, useDatabase)];
  const totals = await interleave(works.map((work) => () => millisecondsOf(work)), { rounds: 5, warmUp: 1 });
  const [kit, explored] = totals.map((total) => total / RUNS);
  printTable("A test that uses SQLite in memory", [
    ["run", "time", "target"],
    ["the first kit, which starts the thread", `${figure(first)} ms`, ""],
    ["each later kit", `${figure(kit)} ms`, verdict("under 10 ms", kit < 10)],
    ["each run of explore", `${figure(explored)} ms`, verdict("under 10 ms", explored < 10)],
  ]);
}

if (import.meta.main) await benchDatabase();
