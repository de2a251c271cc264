// `deno task bench messaging` runs every shape once. For some shapes, or for the worst of several runs:
//   deno run -A bench/messaging.ts [--runs=5] [tell ask … | context]
import { parseArgs } from "node:util";
import { CAN_PIN, Contender } from "./contender.ts";
import { MOST_BYTES_AN_ACTOR, type Shape, SHAPES } from "./messaging_shapes.ts";
import { figure, interleave, median, printTable, verdict } from "./report.ts";

const ROUNDS = 5;
const NACT_ROUNDS = 3;

/** V8 compiles hot code as it runs, and Erlang as it loads, so only V8 needs more than one round to warm up. */
const V8_WARM_UP = 5;

/** Each contender's median figure for one shape. Less is better. */
interface Costs {
  readonly shape: Shape;
  readonly troupeOne: number;
  readonly troupeAll: number;
  readonly erlangOne: number | undefined;
  readonly erlangAll: number | undefined;
  readonly nact: number | undefined;
}

async function race(shape: Shape, onV8: Contender[], others: Contender[] = [], rounds = ROUNDS): Promise<number[]> {
  const measure = (contender: Contender) => () => contender.measure(shape.name, shape.size, shape.repeats);
  const all = [...onV8, ...others].map(measure);
  if (shape.runsOnce) return await interleave(all, { rounds: 1, warmUp: 0 });
  await interleave(onV8.map(measure), { rounds: V8_WARM_UP - 1, warmUp: 0 });
  return await interleave(all, { rounds, warmUp: 1 });
}

async function measureNact(nact: Contender, { name, size, runsOnce }: Shape): Promise<number> {
  const rounds = runsOnce ? { rounds: 1, warmUp: 0 } : { rounds: NACT_ROUNDS, warmUp: 1 };
  return (await interleave([() => nact.measure(name, size)], rounds))[0];
}

/** One run, in new processes. */
async function measureRun(shapes: readonly Shape[], withNact: boolean): Promise<Costs[]> {
  await using pinned = Contender.onDeno("troupe", "one");
  await using free = Contender.onDeno("troupe", "all");
  await using oneScheduler = Contender.erlang("one");
  await using allSchedulers = Contender.erlang("all");
  await using nactProcess = withNact ? Contender.onDeno("nact") : undefined;
  const erlangs = oneScheduler && allSchedulers ? [oneScheduler, allSchedulers] : [];
  if (erlangs.length === 0) console.log("Erlang is left out: erl is not on PATH (Debian: erlang-base).");
  const costs: Costs[] = [];
  for (const shape of shapes) {
    const [troupeOne, troupeAll, erlangOne, erlangAll] = await race(shape, [pinned, free], erlangs);
    const nact = nactProcess && shape.hasNact ? await measureNact(nactProcess, shape) : undefined;
    costs.push({ shape, troupeOne, troupeAll, erlangOne, erlangAll, nact });
  }
  return costs;
}

/** Troupe's speed over Erlang's: with one core each, and with the whole machine against Erlang at its best. */
function ratios({ troupeOne, troupeAll, erlangOne = NaN, erlangAll = NaN }: Costs): [one: number, all: number] {
  return [erlangOne / troupeOne, Math.min(erlangOne, erlangAll) / troupeAll];
}

function showRatio(ratio: number): string {
  return Number.isNaN(ratio) ? "-" : figure(ratio);
}

function showCost({ unit, size }: Shape, cost: number | undefined): string {
  if (cost === undefined) return "-";
  if (unit === "bytes") return `${figure(cost / size)} B`;
  return unit === "latency" ? `${figure(cost * 1000)} µs` : `${figure(size / cost / 1000)} M/s`;
}

/** A target counts as met only if both ratios reach it in every run. */
function judge(runs: Costs[]): string {
  const { unit, size, target } = runs[0].shape, least = Math.min(...runs.flatMap(ratios));
  if (unit === "bytes") {
    return verdict(
      `${MOST_BYTES_AN_ACTOR} B`,
      runs.every((run) => Math.round(run.troupeOne / size) <= MOST_BYTES_AN_ACTOR),
    );
  }
  return target === undefined || Number.isNaN(least) ? "" : verdict(`${target} ×`, least >= target);
}

function printRun(run: Costs[]): void {
  printTable(`Messaging${CAN_PIN ? "" : " (nothing is held to one core: taskset is absent)"}`, [
    ["work", "Troupe, 1 core", "Troupe, all", "Erlang, 1 core", "Erlang, all", "nact", "×, 1 core", "×, all", "target"],
    ...run.map((costs) => [
      costs.shape.label,
      ...[costs.troupeOne, costs.troupeAll, costs.erlangOne, costs.erlangAll, costs.nact]
        .map((cost) => showCost(costs.shape, cost)),
      ...ratios(costs).map(showRatio),
      judge([costs]),
    ]),
  ]);
}

function printSpread(runs: Costs[][]): void {
  const spread = (values: number[]) =>
    [Math.min(...values), median(values), Math.max(...values)].map(showRatio).join(" / ");
  printTable(`Troupe's speed over Erlang's in ${runs.length} runs: least / median / most`, [
    ["work", "1 core each", "all cores, Erlang at its best", "target"],
    ...runs[0].map(({ shape }, index) => {
      const ofShape = runs.map((run) => run[index]);
      return [
        shape.label,
        ...[0, 1].map((side) => spread(ofShape.map((costs) => ratios(costs)[side]))),
        judge(ofShape),
      ];
    }),
  ]);
}

/** What `actor.propagate-context` adds to one operation. */
async function benchContext(): Promise<void> {
  await using off = Contender.onDeno("troupe");
  await using on = Contender.onDeno("troupe", "one", "actor.propagate-context = on");
  const rows = [["work", "off", "on", "added"]];
  for (const shape of SHAPES.filter(({ name }) => ["tell", "pingpong", "call", "awaiting"].includes(name))) {
    const [without, withIt] = (await race(shape, [off, on])).map((millis) => millis * 1e6 / shape.size);
    rows.push([shape.label, ...[without, withIt, withIt - without].map((nanos) => `${figure(nanos)} ns`)]);
  }
  printTable("The cost of actor.propagate-context, for each operation", rows);
}

/** Troupe beside Erlang and nact, on the same work. */
export async function benchMessaging(): Promise<void> {
  printRun(await measureRun(SHAPES, true));
  await benchContext();
}

if (import.meta.main) {
  const { values, positionals: names } = parseArgs({
    options: { runs: { type: "string", default: "1" } },
    allowPositionals: true,
  });
  const count = Number(values.runs), known = [...SHAPES.map(({ name }) => name), "context"];
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`Cannot run the shape "${unknown}": the shapes are ${known.join(", ")}`);
  if (!Number.isInteger(count) || count < 1) {
    throw new Error(`Cannot make ${values.runs} runs: give a whole number, 1 or more`);
  }
  const shapes = SHAPES.filter(({ name }) => names.length === 0 || names.includes(name));
  const runs: Costs[][] = [];
  while (shapes.length > 0 && runs.length < count) {
    runs.push(await measureRun(shapes, false));
    printRun(runs.at(-1)!);
  }
  if (runs.length > 1) printSpread(runs);
  if (names.includes("context")) await benchContext();
}
