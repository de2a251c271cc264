// Run by bench/batch.ts. Prints the peak live heap and the final resident size, in bytes, and the items accounted for.
import { Actor, type ActorRef, ActorSystem, Failure, processBatch } from "@troupe/troupe";
import { liveHeap } from "./serve.ts";

const ITEMS = Number(Deno.args[0]);
const PAGE = 1000;

interface Item {
  readonly id: number;
  attempts: number;
}

/** Refuses one item in a hundred, and crashes once on one in a thousand. */
class Worker extends Actor<Item> {
  receive(item: Item, sender: ActorRef): void {
    if (item.id % 1000 === 1 && item.attempts++ === 0) throw new Error("crashed");
    sender.tell(item.id % 100 === 0 ? new Failure(new Error("refused")) : "done");
  }
}

function fetchBatch(offset: number): Item[] {
  return Array.from({ length: Math.min(PAGE, ITEMS - offset) }, (_, i) => ({ id: offset + i, attempts: 0 }));
}

await using system = await ActorSystem.create("batch", { ambient: false, config: "loglevel = OFF" });
let finished = 0;
let peak = 0;
const { succeeded, failed } = await processBatch(system, fetchBatch, Worker, {
  retries: 1,
  retryDelay: 0,
  onResult() {
    if (++finished % (ITEMS / 10) === 0) peak = Math.max(peak, liveHeap());
  },
});
console.log(`${peak} ${Deno.memoryUsage().rss} ${succeeded + failed}`);
