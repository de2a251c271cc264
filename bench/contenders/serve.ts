import { createInterface } from "node:readline";
import process from "node:process";

/** What one round reports: its figure (milliseconds, or bytes for "idle"), and the count that proves the work. */
export type Round = [figure: number, count: number];

/** The work that a contender can do, by name. */
export type Workloads<System> = Record<string, (system: System, size: number) => Promise<Round>>;

/** The heap in use after a full collection, in bytes. It needs `--v8-flags=--expose-gc`. */
export function liveHeap(): number {
  (globalThis as unknown as { gc(): void }).gc();
  return process.memoryUsage().heapUsed;
}

/** Times `work`, which resolves with its count. */
export async function timed(work: () => Promise<number>): Promise<Round> {
  const start = performance.now();
  const count = await work();
  return [performance.now() - start, count];
}

/** The heap that `work` leaves in use. It resolves with a function that counts what is still alive. */
export async function heapGrowth(work: () => Promise<() => number>): Promise<Round> {
  const before = liveHeap();
  const countAlive = await work();
  return [liveHeap() - before, countAlive()];
}

/** Answers each line "name size" on standard input with a line "figure count". Each round gets a fresh system. */
export async function serve<System>(
  workloads: Workloads<System>,
  open: () => System | Promise<System>,
  close: (system: System) => unknown,
): Promise<void> {
  for await (const line of createInterface({ input: process.stdin })) {
    const [name, size] = line.split(" ");
    const system = await open();
    const round = await workloads[name](system, Number(size));
    await close(system);
    console.log(round.join(" "));
  }
}
