// Counts words on a pool in which each word always reaches the same worker: deno run -A examples/routers.ts
import { Actor, type ActorRef, ActorSystem, Routers } from "@troupe/troupe";

class WordCounter extends Actor<string> {
  readonly #counts = new Map<string, number>();

  receive(word: string, sender: ActorRef): void {
    const count = (this.#counts.get(word) ?? 0) + 1;
    this.#counts.set(word, count);
    sender.tell(count, this.self);
  }
}

export const wordCounters = Routers.pool(WordCounter, { size: 4, logic: "consistent-hash", hashKey: (word) => word });

if (import.meta.main) {
  await using system = await ActorSystem.create("words");
  const counters = system.actorOf(wordCounters, "counters");
  for (const word of "to be or not to be".split(" ")) console.log(word, await counters.ask<number>(word));
}
