// What an entity costs beside a plain actor, and how long a hand-over pauses its calls.
// It starts its own nats-server and PostgreSQL: deno run -A bench/entities.ts
import { restartUnderLoad } from "../tests/extensions/entities/rolling_restart.ts";
import { contenderFile, LineProcess } from "./contender.ts";
import type { EntityFigures } from "./contenders/entities.ts";
import { figure, median, printTable, verdict, verifyCount } from "./report.ts";

const MOST_SLOWDOWN = 2;

async function benchRollingRestart(): Promise<void> {
  const load = { callers: 20, carts: 200, timeout: 5_000 };
  const { failures, acknowledged, stored, latencies } = await restartUnderLoad(load);
  verifyCount("the journal", stored.length, acknowledged.length + failures.length);
  const sorted = latencies.toSorted((a, b) => a - b), p99 = sorted[Math.floor(sorted.length * 0.99)];
  printTable(`A rolling restart of three processes on NATS and PostgreSQL, with ${load.callers} callers`, [
    ["calls", "failed", "median (ms)", "99th percentile (ms)", "longest (ms)"],
    [sorted.length, failures.length, median(sorted), p99, sorted.at(-1)!].map(figure),
  ]);
}

/** Prints the cost of a call and of a live entity, and the pause at a hand-over. */
export async function benchEntities(): Promise<void> {
  const command = [Deno.execPath(), "run", "-q", "-A", "--v8-flags=--expose-gc", contenderFile("entities.ts")];
  await using child = new LineProcess(command);
  const { calls, live, pauses }: EntityFigures = JSON.parse(await child.readLine());
  const callRow = (name: string, time: number): string[] => {
    const ratio = time / calls.plain;
    return [name, figure(time), `${figure(ratio)} ×`, verdict(`${MOST_SLOWDOWN} ×`, ratio <= MOST_SLOWDOWN)];
  };
  printTable("Calls in a row, to an actor on the same node", [
    ["to", "each (ns)", "of a plain call", "target"],
    ["a plain actor", figure(calls.plain), "", ""],
    callRow("an entity, with no cluster", calls.alone),
    callRow("an entity, in a cluster of three", calls.inCluster),
  ]);
  console.log(
    `\n${figure(live.count)} live entities take ${figure(live.entityBytes)} bytes each, their ids included (a named ` +
      `actor: ${figure(live.plainBytes)}), and start in ${figure(live.startTime)} ms.`,
  );
  printTable("The longest call while a third member comes or goes, all in one process over TCP", [
    ["live entities", "at a join (ms)", "at a leave (ms)"],
    ...pauses.map(({ entities, join, leave }) => [entities, join, leave].map(figure)),
  ]);
  await benchRollingRestart();
}

if (import.meta.main) await benchEntities();
