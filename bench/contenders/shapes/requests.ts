import { Actor, type ActorRef, type ActorSystem, type ReplyTo } from "@troupe/troupe";
import { timed, type Workloads } from "../serve.ts";
import { Echo, PATIENT, times } from "./common.ts";

type Get = { type: "get"; id: number; replyTo: ReplyTo<number> };

class Server extends Actor<Get> {
  receive({ replyTo }: Get): void {
    replyTo.tell(1);
  }
}

type Change = { type: "withdraw" | "deposit"; amount: number };

class Account extends Actor<Change> {
  #balance = 1_000_000;
  receive({ type, amount }: Change, sender: ActorRef): void {
    this.#balance += type === "deposit" ? amount : -amount;
    sender.tell(amount);
  }
}

type Transfer = { type: "transfer"; from: ActorRef<Change>; to: ActorRef<Change> } | { type: "count" };

class Teller extends Actor<Transfer> {
  #moved = 0;
  async receive(message: Transfer, sender: ActorRef): Promise<void> {
    if (message.type === "count") return sender.tell(this.#moved);
    const amount = await message.from.ask<number>({ type: "withdraw", amount: 1 });
    this.#moved += await message.to.ask<number>({ type: "deposit", amount });
  }
}

/** Keeps a message going between itself and another, for as long as the system runs. */
class Rally extends Actor<{ type: "ball" }> {
  receive(_: unknown, sender: ActorRef): void {
    sender.tell({ type: "ball" }, this.self);
  }
}

const ACCOUNTS = 1000;
const TELLERS = 100;
const BUSY_PAIRS = 100;

/** Work that waits for replies. Every request has a time-out. */
export const REQUESTS: Workloads<ActorSystem> = {
  ask: (system, size) =>
    timed(async () => {
      const echo = system.actorOf(Echo);
      let total = 0;
      for (let i = 0; i < size; i++) total += await echo.ask<number>(1, { timeout: "5s" });
      return total;
    }),
  call: (system, size) =>
    timed(async () => {
      const server = system.actorOf(Server);
      let total = 0;
      for (let id = 0; id < size; id++) total += await server.call({ type: "get", id });
      return total;
    }),
  transfers: (system, size) =>
    timed(async () => {
      const accounts = times(ACCOUNTS, () => system.actorOf(Account));
      const tellers = times(TELLERS, () => system.actorOf(Teller));
      for (let i = 0; i < size; i++) {
        tellers[i % TELLERS].tell({
          type: "transfer",
          from: accounts[i % ACCOUNTS],
          to: accounts[(7 * i + 1) % ACCOUNTS],
        });
      }
      const counts = await Promise.all(tellers.map((teller) => teller.ask<number>({ type: "count" }, PATIENT)));
      return counts.reduce((sum, count) => sum + count);
    }),
  // The figure is the 99th percentile of one call, while other actors use all the CPU that they can get.
  async latency(system, size) {
    for (let i = 0; i < BUSY_PAIRS; i++) system.actorOf(Rally).tell({ type: "ball" }, system.actorOf(Rally));
    const server = system.actorOf(Server), latencies: number[] = [];
    let total = 0;
    for (let id = 0; id < size; id++) {
      const start = performance.now();
      total += await server.call({ type: "get", id });
      latencies.push(performance.now() - start);
    }
    return [latencies.sort((a, b) => a - b)[Math.floor(0.99 * size)], total];
  },
};
