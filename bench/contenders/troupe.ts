import { Actor, type ActorRef, ActorSystem, Terminated } from "@troupe/troupe";
import { heapGrowth, serve, timed, type Workloads } from "./serve.ts";

const PATIENT = { timeout: "5 minutes" };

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

class Echo extends Actor<number> {
  receive(message: number, sender: ActorRef): void {
    sender.tell(message);
  }
}

class OneShot extends Actor<"work"> {
  receive(): void {
    this.context.stop(this.self);
  }
}

class Spawner extends Actor<number | Terminated> {
  #stopped = 0;
  #expected = 0;
  #asker: ActorRef | undefined;
  receive(message: number | Terminated, sender: ActorRef): void {
    if (message instanceof Terminated) {
      if (++this.#stopped === this.#expected) this.#asker!.tell(this.#stopped);
      return;
    }
    this.#expected = message;
    this.#asker = sender;
    for (let i = 0; i < message; i++) this.context.watch(this.context.actorOf(OneShot)).tell("work");
  }
}

/** Has ten children until `leaves` is 1, and reports the sum of its leaves' numbers to its parent. */
class TreeNode extends Actor<number | { first: number; leaves: number }> {
  #sum = 0;
  #waiting = 10;
  #asker: ActorRef | undefined;
  receive(message: number | { first: number; leaves: number }, sender: ActorRef): void {
    if (typeof message === "number") {
      this.#sum += message;
      if (--this.#waiting === 0) this.#asker!.tell(this.#sum);
    } else if (message.leaves === 1) sender.tell(message.first);
    else {
      this.#asker = sender;
      const leaves = message.leaves / 10;
      for (let i = 0; i < 10; i++) {
        this.context.actorOf(TreeNode).tell({ first: message.first + i * leaves, leaves }, this.self);
      }
    }
  }
}

const workloads: Workloads<ActorSystem> = {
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
  ask: (system, size) =>
    timed(async () => {
      const echo = system.actorOf(Echo);
      let total = 0;
      for (let i = 0; i < size; i++) total += await echo.ask<number>(1, { timeout: "5s" });
      return total;
    }),
  spawn: (system, size) => timed(() => system.actorOf(Spawner).ask<number>(size, PATIENT)),
  idle: (system, size) =>
    heapGrowth(async () => {
      const refs = Array.from({ length: size }, () => system.actorOf(Echo));
      await refs.at(-1)!.ask(1, PATIENT); // actors start in order, so all have an instance by now
      return () => new Set(refs).size;
    }),
  // The leaves are numbered from 0, so their sum gives their count back.
  tree: (system, size) =>
    timed(async () => {
      const sum = await system.actorOf(TreeNode).ask<number>({ first: 0, leaves: size }, PATIENT);
      return 2 * sum / (size - 1);
    }),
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

await serve(workloads, () => ActorSystem.create("bench", { ambient: false }), (system) => system.terminate());
