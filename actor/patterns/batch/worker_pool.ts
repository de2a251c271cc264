import { type ActorRef, recipientOf } from "../../actor_ref.ts";
import type { Cell } from "../../cell/cell.ts";
import type { Props } from "../../props.ts";
import type { Watcher } from "../../messaging/recipient.ts";

/**
 * A batch's own workers. Each gets one item at a time, so no item waits behind one that hangs. Workers are made when
 * they are needed, which also replaces those that stop.
 */
export class WorkerPool {
  readonly #parent: Cell;
  readonly #props: Props;
  readonly #watcher: Watcher;
  readonly #idle: ActorRef[] = [];
  readonly #waiting: (() => void)[] = [];
  #free: number;
  #made = 0;

  constructor(parent: Cell, props: Props, size: number, watcher: Watcher) {
    this.#parent = parent;
    this.#props = props;
    this.#free = size;
    this.#watcher = watcher;
  }

  get hasRoom(): boolean {
    return this.#free > 0;
  }

  /** Reserves a worker. If none is free, returns a promise that resolves when one is. Follow it with `release`. */
  reserve(): Promise<void> | undefined {
    if (this.#free === 0) return new Promise((resolve) => this.#waiting.push(resolve));
    this.#free--;
    return undefined;
  }

  /** A worker that has done an item before, if one is left. */
  takeIdle(): ActorRef | undefined {
    for (let idle = this.#idle.pop(); idle !== undefined; idle = this.#idle.pop()) {
      if (!cellOf(idle).isStopping) return idle;
    }
    return undefined;
  }

  takeNew(): ActorRef {
    const worker = this.#parent.spawn(this.#props, `worker-${++this.#made}`);
    cellOf(worker).addWatcher(this.#watcher);
    return worker;
  }

  release(worker?: ActorRef): void {
    if (worker !== undefined && !cellOf(worker).isStopping) this.#idle.push(worker);
    const next = this.#waiting.shift();
    if (next === undefined) this.#free++;
    else next();
  }
}

function cellOf(worker: ActorRef): Cell {
  return recipientOf(worker) as Cell;
}
