import { Contender } from "./contender.ts";
import { figure, interleave, printTable, verdict } from "./report.ts";

const BASE_SIZES = { tell: 500_000, spawn: 20_000, timers: 50_000 };
const MOST_GROWTH = 1.5;

/** How the cost of one operation grows with ten times the work. */
export async function benchScale(): Promise<void> {
  const rows = [["work", "size", "each", "size", "each", "growth", "target"]];
  for (const [workload, base] of Object.entries(BASE_SIZES)) {
    // A process for each size, or one size would pay for the other's garbage. Both do the same total in a sample.
    await using small = Contender.onDeno("troupe");
    await using large = Contender.onDeno("troupe");
    const sizes = [base, 10 * base];
    const costs = await interleave([
      async () => await small.measure(workload, sizes[0], 10) * 1e6 / sizes[0],
      async () => await large.measure(workload, sizes[1]) * 1e6 / sizes[1],
    ], { rounds: 15, warmUp: 5 });
    const growth = costs[1] / costs[0];
    const columns = sizes.flatMap((size, index) => [figure(size), `${figure(costs[index])} ns`]);
    rows.push([workload, ...columns, `${figure(growth)} ×`, verdict(`${MOST_GROWTH} ×`, growth <= MOST_GROWTH)]);
  }
  printTable("Scale", rows);
}
