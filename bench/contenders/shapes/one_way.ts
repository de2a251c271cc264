import { Actor, type ActorRef, type ActorSystem } from "@troupe/troupe";
import { timed, type Workloads } from "../serve.ts";
import { PATIENT, times } from "./common.ts";

class Tally extends Actor<number | "total"> {
  #total = 0;
  receive(message: number | "total", sender: ActorRef): void {
    if (message === "total") sender.tell(this.#total);
    else this.#total += message;
  }
}

class Player extends Actor<number> {
  constructor(readonly last: number, readonly finish: (count: number) => void) {
    super();
  }
  receive(count: number, sender: ActorRef): void {
    if (count === this.last) this.finish(count);
    else sender.tell(count + 1, this.self);
  }
}

type Order = { type: "order"; id: number } | { type: "count" };

class OrderCounter extends Actor<Order> {
  #count = 0;
  receive(message: Order, sender: ActorRef): void {
    if (message.type === "count") sender.tell(this.#count);
    else if (message.id >= 0) this.#count++;
  }
}

type Ball = { type: "ball"; count: number; from: ActorRef<Ball> };

class AsyncPlayer extends Actor<Ball> {
  constructor(readonly last: number, readonly finish: (count: number) => void) {
    super();
  }
  async receive({ count, from }: Ball): Promise<void> {
    await null;
    if (count === this.last) this.finish(count);
    else from.tell({ type: "ball", count: count + 1, from: this.self });
  }
}

type Token = { type: "token"; hops: number } | { type: "link"; next: ActorRef<Token> };

class RingNode extends Actor<Token> {
  #next: ActorRef<Token> | undefined;
  constructor(readonly last: number, readonly finish: (hops: number) => void) {
    super();
  }
  receive(message: Token): void {
    if (message.type === "link") this.#next = message.next;
    else if (message.hops === this.last) this.finish(message.hops);
    else this.#next!.tell({ type: "token", hops: message.hops + 1 });
  }
}

const FAN_OUT = 100;
const RING = 1000;

/** Work in which nobody waits for a reply. */
export const ONE_WAY: Workloads<ActorSystem> = {
  tell: (system, size) =>
    timed(() => {
      const tally = system.actorOf(Tally);
      for (let i = 0; i < size; i++) tally.tell(1);
      return tally.ask<number>("total", PATIENT);
    }),
  pingpong: (system, size) =>
    timed(() =>
      new Promise((finish) => {
        const player = () => new Player(size, finish);
        system.actorOf(player).tell(1, system.actorOf(player));
      })
    ),
  fanout: (system, size) =>
    timed(async () => {
      const counters = times(FAN_OUT, () => system.actorOf(OrderCounter));
      for (let id = 0; id < size; id++) counters[id % FAN_OUT].tell({ type: "order", id });
      const counts = await Promise.all(counters.map((counter) => counter.ask<number>({ type: "count" }, PATIENT)));
      return counts.reduce((sum, count) => sum + count);
    }),
  awaiting: (system, size) =>
    timed(() =>
      new Promise((finish) => {
        const player = () => new AsyncPlayer(size, finish);
        system.actorOf(player).tell({ type: "ball", count: 1, from: system.actorOf(player) });
      })
    ),
  ring: (system, size) =>
    timed(() =>
      new Promise((finish) => {
        const nodes = times(RING, () => system.actorOf(() => new RingNode(size, finish)));
        nodes.forEach((node, index) => node.tell({ type: "link", next: nodes[(index + 1) % RING] }));
        nodes[0].tell({ type: "token", hops: 1 });
      })
    ),
  // Only the work counts: the time that the process sleeps until the timers are due is left out.
  async timers(system, size) {
    const tally = system.actorOf(Tally);
    const [scheduling] = await timed(() => {
      for (let i = 0; i < size; i++) system.scheduler.scheduleOnce(1 + i % 100, tally, 1);
      return Promise.resolve(size);
    });
    const allDue = system.scheduler.sleep(100);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 101);
    const [firing, count] = await timed(() => allDue.then(() => tally.ask<number>("total", PATIENT)));
    return [scheduling + firing, count];
  },
};
