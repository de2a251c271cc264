/** The middle value, or the mean of the middle two. */
export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Three significant digits, with thousands separators. */
export function figure(value: number): string {
  return value.toLocaleString("en-US", { maximumSignificantDigits: 3 });
}

/** A target with whether it was met. */
export function verdict(target: string, isMet: boolean): string {
  return `${target}: ${isMet ? "met" : "MISSED"}`;
}

/** Stops the benchmark when a round did not do all of its work. */
export function verifyCount(what: string, found: unknown, expected: unknown): void {
  if (found !== expected) throw new Error(`Cannot trust ${what}: it counted ${found}, not ${expected}`);
}

/** Prints a Markdown table, whose first row is the header. */
export function printTable(title: string, rows: readonly (readonly string[])[]): void {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const line = (row: readonly string[]): string => `| ${row.map((cell, i) => cell.padEnd(widths[i])).join(" | ")} |`;
  const rule = line(widths.map((width) => "-".repeat(width)));
  console.log([`\n## ${title}\n`, line(rows[0]), rule, ...rows.slice(1).map(line)].join("\n"));
}

/** Runs each measurement in turn, over and over, and gives each one's median. The warm-up rounds are not counted. */
export async function interleave(
  measurements: readonly (() => Promise<number>)[],
  { rounds, warmUp }: { rounds: number; warmUp: number },
): Promise<number[]> {
  const samples = measurements.map((): number[] => []);
  for (let round = -warmUp; round < rounds; round++) {
    for (const [index, measure] of measurements.entries()) {
      const sample = await measure();
      if (round >= 0) samples[index].push(sample);
    }
  }
  return samples.map(median);
}

/** How many milliseconds `work` takes. */
export async function millisecondsOf(work: () => unknown): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}
