// The counts here do not depend on the machine. For some of the bugs: deno run -A bench/corpus.ts <pattern>
import { type Bug, find, shortestLength } from "./corpus/bug.ts";
import { CORPUS } from "./corpus/mod.ts";
import { figure, median, printTable, verdict } from "./report.ts";

const SEARCHES = 11;
/** Shrinking runs a failure hundreds of times, so only the first searches do it. */
const SHRUNK = 3;
const MOST_RUNS = 5000;
const TWIN_RUNS = 2000;

async function measure(bug: Bug) {
  const runs: number[] = [], lengths: number[] = [];
  for (let search = 0; search < SEARCHES; search++) {
    const error = await find(bug, { runs: MOST_RUNS, firstSeed: 1 + search * MOST_RUNS, shrink: search < SHRUNK });
    runs.push(error?.run ?? Infinity);
    if (error !== undefined && search < SHRUNK) lengths.push(error.trace.length);
  }
  const alarm = await bug.explore(true, { runs: TWIN_RUNS }).then(() => undefined, (error: unknown) => error);
  if (alarm !== undefined) console.error(`The twin of "${bug.name}" failed:`, alarm);
  return { bug, runs: median(runs), worst: Math.max(...runs), length: median(lengths), hasAlarm: alarm !== undefined };
}

/** How soon the search finds each planted bug, how short its trace is, and whether its fixed twin passes. */
export async function benchCorpus(bugs: readonly Bug[] = CORPUS): Promise<void> {
  const results = [];
  for (const bug of bugs) results.push(await measure(bug));
  printTable(`Planted bugs, ${SEARCHES} searches each`, [
    ["bug", "median runs", "most runs", "trace lines", "shortest", `twin, ${figure(TWIN_RUNS)} runs`],
    ...results.map(({ bug, runs, worst, length, hasAlarm }) => [
      bug.name,
      ...[runs, worst, length, shortestLength(bug)].map(figure),
      hasAlarm ? "ALARM" : "passes",
    ]),
  ]);
  const ratio = median(results.map(({ bug, length }) => length / shortestLength(bug)));
  console.log(`\n${verdict("a median of at most 1,000 runs for each", results.every(({ runs }) => runs <= 1000))}`);
  console.log(verdict(`traces are a median ${figure(ratio)} times the shortest; at most 2`, ratio <= 2));
  console.log(verdict("no alarm", results.every(({ hasAlarm }) => !hasAlarm)));
}

if (import.meta.main) await benchCorpus(CORPUS.filter(({ name }) => new RegExp(Deno.args[0] ?? "").test(name)));
