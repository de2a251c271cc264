import { contenderFile, LineProcess } from "./contender.ts";
import { figure, printTable, verifyCount } from "./report.ts";

/** The batch processor's memory at two sizes, each in a fresh process. */
export async function benchBatch(): Promise<void> {
  const rows = [["items", "peak live heap", "resident at the end"]];
  for (const items of [100_000, 1_000_000]) {
    const command = [Deno.execPath(), "run", "--v8-flags=--expose-gc", contenderFile("batch.ts"), `${items}`];
    await using child = new LineProcess(command);
    const [heap, resident, count] = (await child.readLine()).split(" ").map(Number);
    verifyCount("the batch", count, items);
    rows.push([figure(items), ...[heap, resident].map((bytes) => `${figure(bytes / 1e6)} MB`)]);
  }
  printTable("Batch memory", rows);
}
