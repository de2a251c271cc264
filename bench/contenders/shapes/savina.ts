// Programs after the Savina suite (Imam and Sarkar, 2014), in which many actors contend.
import { Actor, type ActorRef, type ActorSystem } from "@troupe/troupe";
import { timed, type Workloads } from "../serve.ts";
import { times } from "./common.ts";

/** Calls `finish` with the sum once it has been given `parts` numbers. */
function summing(parts: number, finish: (sum: number) => void): (count: number) => void {
  let sum = 0;
  return (count) => {
    sum += count;
    if (--parts === 0) finish(sum);
  };
}

type Ping = { type: "start"; peers: ActorRef<Ping>[] } | { type: "ping" } | { type: "pong" };

/** "Big": pings one peer after another, and answers their pings. */
class Pinger extends Actor<Ping> {
  #peers: ActorRef<Ping>[] = [];
  #pongs = 0;
  constructor(readonly id: number, readonly pings: number, readonly report: (count: number) => void) {
    super();
  }
  receive(message: Ping, sender: ActorRef): void {
    if (message.type === "ping") return sender.tell({ type: "pong" });
    if (message.type === "start") this.#peers = message.peers;
    else if (++this.#pongs === this.pings) return this.report(this.#pongs);
    this.#peers[(this.id + 31 * this.#pongs) % this.#peers.length].tell({ type: "ping" }, this.self);
  }
}

type Meet = { type: "meet"; colour: number };
type Visit = Meet | { type: "change"; colour: number } | { type: "closed" };

/** "Chameneos": pairs up its visitors, until there have been enough meetings. */
class Mall extends Actor<Meet> {
  #waiting: ActorRef<Visit> | undefined;
  constructor(public meetingsLeft: number) {
    super();
  }
  receive(message: Meet, sender: ActorRef): void {
    if (this.meetingsLeft === 0) return sender.tell({ type: "closed" });
    if (this.#waiting === undefined) return void (this.#waiting = sender);
    this.meetingsLeft--;
    this.#waiting.forward(message, sender);
    this.#waiting = undefined;
  }
}

class Chameneo extends Actor<Visit> {
  #hosted = 0;
  constructor(readonly mall: ActorRef<Meet>, public colour: number, readonly report: (count: number) => void) {
    super();
  }
  override preStart(): void {
    this.mall.tell({ type: "meet", colour: this.colour }, this.self);
  }
  receive(message: Visit, sender: ActorRef): void {
    if (message.type === "closed") return this.report(this.#hosted);
    if (message.type === "change") this.colour = message.colour;
    else {
      this.#hosted++;
      this.colour = (6 - this.colour - message.colour) % 3;
      sender.tell({ type: "change", colour: this.colour });
    }
    this.mall.tell({ type: "meet", colour: this.colour }, this.self);
  }
}

type Put = { type: "put"; item: number };
type Take = { type: "take" };

/** "Producer-consumer": hands each item to a waiting consumer, and holds producers back while it is full. */
class Buffer extends Actor<Put | Take> {
  readonly #items: number[] = [];
  readonly #consumers: ActorRef<Put>[] = [];
  readonly #producers: ActorRef<Take>[] = [];
  receive(message: Put | Take, sender: ActorRef): void {
    if (message.type === "put") {
      const consumer = this.#consumers.pop();
      if (consumer === undefined) this.#items.push(message.item);
      else consumer.tell(message);
      if (this.#items.length < BUFFER_SIZE) sender.tell({ type: "take" });
      else this.#producers.push(sender);
    } else if (this.#items.length === 0) this.#consumers.push(sender);
    else {
      sender.tell({ type: "put", item: this.#items.pop() });
      this.#producers.pop()?.tell({ type: "take" });
    }
  }
}

class Producer extends Actor<Take> {
  constructor(readonly buffer: ActorRef<Put>, public left: number) {
    super();
  }
  receive(): void {
    if (this.left-- > 0) this.buffer.tell({ type: "put", item: 1 }, this.self);
  }
}

class Consumer extends Actor<Put> {
  constructor(readonly buffer: ActorRef<Take>, readonly report: (count: number) => void) {
    super();
  }
  override preStart(): void {
    this.buffer.tell({ type: "take" }, this.self);
  }
  receive({ item }: Put): void {
    this.report(item);
    this.buffer.tell({ type: "take" }, this.self);
  }
}

const ACTORS = 100;
const BUFFER_SIZE = 50;

/** `size` must be a multiple of 100. */
export const SAVINA: Workloads<ActorSystem> = {
  big: (system, size) =>
    timed(() =>
      new Promise((finish) => {
        const report = summing(ACTORS, finish);
        const peers = times(ACTORS, (id) => system.actorOf(() => new Pinger(id, size / ACTORS, report)));
        for (const peer of peers) peer.tell({ type: "start", peers });
      })
    ),
  chameneos: (system, size) =>
    timed(() =>
      new Promise((finish) => {
        const report = summing(ACTORS, finish), mall = system.actorOf(() => new Mall(size));
        times(ACTORS, (id) => system.actorOf(() => new Chameneo(mall, id % 3, report)));
      })
    ),
  buffer: (system, size) =>
    timed(() =>
      new Promise((finish) => {
        const report = summing(size, finish), buffer = system.actorOf(Buffer);
        times(ACTORS, () => system.actorOf(() => new Producer(buffer, size / ACTORS)).tell({ type: "take" }));
        times(ACTORS, () => system.actorOf(() => new Consumer(buffer, report)));
      })
    ),
};
