import { Actor, type ActorRef, type ActorSystem, Terminated } from "@troupe/troupe";
import { heapGrowth, timed, type Workloads } from "../serve.ts";
import { Echo, PATIENT } from "./common.ts";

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

/** Work that creates actors. */
export const SPAWNING: Workloads<ActorSystem> = {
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
};
