// Every node watches workers on the others, which stop, stay alive or go down with their node.
import assert from "node:assert/strict";
import { Actor, type ActorRef, Terminated } from "@troupe/troupe";
import type { MultiNodeSpec } from "@troupe/troupe/multinode";
import { askUntilAnswered, below, type Scenario } from "./scenario.ts";

const ROLES = ["a", "b", "c"];
const WORKERS_FOR_EACH_NODE = 4;

/** Sends a few numbers, and stops. */
class Worker extends Actor<{ type: "finish"; to: ActorRef }> {
  receive({ to }: { to: ActorRef }): void {
    for (let number = 1; number <= 3; number++) to.tell({ type: "number", number }, this.self);
    this.context.stop(this.self);
  }
}

type Request = { type: "spawn" } | { type: "isAlive"; worker: ActorRef };

class Workers extends Actor<Request> {
  receive(request: Request, sender: ActorRef): void {
    if (request.type === "spawn") sender.tell(this.context.actorOf(Worker));
    else sender.tell([...this.context.children].includes(request.worker));
  }
}

interface Watch {
  readonly role: string;
  state: "watching" | "unwatched" | "terminated";
  lastNumber: number;
}

type Command = { type: "watch" | "unwatch"; worker: ActorRef } | { type: "number"; number: number };

class Watcher extends Actor<Command | Terminated> {
  constructor(readonly watches: Map<ActorRef, Watch>, readonly trustsDetector: boolean) {
    super();
  }

  receive(message: Command | Terminated, sender: ActorRef): void {
    if (message instanceof Terminated) {
      const watch = this.watches.get(message.actor)!;
      assert.equal(watch.state, "watching", "one Terminated for a watch, and none after unwatch");
      watch.state = "terminated";
    } else if (message.type === "number") {
      const watch = this.watches.get(sender)!;
      assert.ok(message.number > watch.lastNumber, "no message is duplicated or reordered");
      assert.ok(watch.state !== "terminated" || !this.trustsDetector, "Terminated follows an actor's last message");
      watch.lastNumber = message.number;
    } else if (message.type === "watch") this.context.watch(message.worker);
    else {
      this.context.unwatch(message.worker);
      const watch = this.watches.get(message.worker)!;
      if (watch.state === "watching") watch.state = "unwatched";
    }
  }
}

/** With `trustsDetector`, no fault lasts long enough for a live node to be taken for dead. */
async function watchWorkers(spec: MultiNodeSpec, trustsDetector: boolean): Promise<void> {
  const watches = new Map<ActorRef, Watch>(), others = ROLES.filter((role) => role !== spec.myself);
  const watcher = spec.actorOf(() => new Watcher(watches, trustsDetector), "watcher");
  for (let count = 0; count < WORKERS_FOR_EACH_NODE; count++) {
    const role = others[below(spec, others.length)];
    const worker = await askUntilAnswered<ActorRef>(spec, role, "workers", { type: "spawn" });
    watches.set(worker, { role, state: "watching", lastNumber: 0 });
    const actions = [() => watcher.tell({ type: "watch", worker })];
    // The worker may be told to finish before the watch is sent, after it, or never.
    if (below(spec, 4) > 0) actions.splice(below(spec, 2), 0, () => worker.tell({ type: "finish", to: watcher }));
    if (below(spec, 5) === 0) actions.push(() => watcher.tell({ type: "unwatch", worker }));
    for (const action of actions) {
      action();
      await spec.system.scheduler.sleep(below(spec, 3) ** 6);
    }
  }
  await spec.enterBarrier("watched", { max: "10 minutes" });
  await spec.eventually("Terminated has come for the dead workers, and only for them", async () => {
    for (const [worker, watch] of watches) {
      const isAlive = await askUntilAnswered<boolean>(spec, watch.role, "workers", { type: "isAlive", worker });
      if (isAlive ? watch.state === "terminated" && trustsDetector : watch.state === "watching") return false;
    }
    return true;
  }, { max: "1 minute" });
}

function scenario(name: string, longest: string, trustsDetector: boolean): Scenario {
  const boot = (spec: MultiNodeSpec) => spec.actorOf(Workers, "workers");
  return {
    name,
    options: { roles: ROLES, faults: { crashable: ROLES, longest }, boot },
    body: (spec) => watchWorkers(spec, trustsDetector),
  };
}

export const DEATH_WATCH: Scenario[] = [
  scenario("death watch, with faults shorter than the failure detector's pause", "2s", true),
  scenario("death watch, with faults longer than that", "30s", false),
];
