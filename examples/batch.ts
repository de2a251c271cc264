// Bills customers page by page, with retries, a progress bar and Ctrl-C: deno run -A examples/batch.ts
import { Actor, type ActorRef, ActorSystem, type BatchOptions, Failure, processBatch } from "@troupe/troupe";
import { showProgress } from "./progress_bar.ts";

const CUSTOMERS = 500;
const PAGE_SIZE = 64;

function fetchBatch(offset: number): number[] {
  return Array.from({ length: Math.min(PAGE_SIZE, CUSTOMERS - offset) }, (_, index) => offset + index + 1);
}

class Biller extends Actor<number> {
  async receive(customer: number, sender: ActorRef): Promise<void> {
    await this.context.system.scheduler.sleep("20ms"); // stands for a call to a payment service
    sender.tell(customer % 200 === 0 ? new Failure(new Error("the card has expired")) : "billed");
  }
}

export function billCustomers(system: ActorSystem, options: BatchOptions<number> = {}) {
  return processBatch(system, fetchBatch, Biller, { workers: 10, retries: 1, total: CUSTOMERS, ...options });
}

if (import.meta.main) {
  await using system = await ActorSystem.create("billing");
  const interrupt = new AbortController();
  Deno.addSignalListener("SIGINT", () => interrupt.abort());
  const summary = await billCustomers(system, { signal: interrupt.signal, onProgress: showProgress });
  if (summary.status !== "completed") console.log();
  console.log(`${summary.status}: ${summary.succeeded} billed, ${summary.failed} failed`);
  for (const { item, error } of summary.errors) console.log(`  customer ${item}: ${error}`);
}
