import { type Cancellable, type Clock, NEVER_SCHEDULED } from "../../actor/runtime/clock.ts";
import type { Dispatcher, Runnable } from "../../actor/runtime/dispatcher.ts";
import type { Task, World } from "./world.ts";

/** One system's view of the simulated clock. Closing it drops that system's timers and holds, and no others. */
export class SimulatedClock implements Clock {
  readonly #world: World;
  readonly #pending = new Set<Cancellable>();
  #isClosed = false;

  constructor(world: World) {
    this.#world = world;
  }

  now(): number {
    return this.#world.now;
  }

  schedule(delay: number, task: () => void): Cancellable {
    if (this.#isClosed) return NEVER_SCHEDULED;
    // A timer that is due waits for its turn among the actors, and can be cancelled until it gets it.
    const timer = this.#world.addTimer(delay, {
      run: () => {
        if (this.#pending.delete(handle)) task();
        return 1;
      },
    });
    const handle = this.#own(() => timer.cancel());
    return handle;
  }

  /** Schedules a limit of the testkit. */
  limit(delay: number, task: () => void): Cancellable {
    if (this.#isClosed) return NEVER_SCHEDULED;
    const limit = this.#world.addLimit(delay, () => this.#pending.delete(handle) && task());
    const handle = this.#own(() => limit.cancel());
    return handle;
  }

  hold<T>(work: Promise<T>): Promise<T> {
    if (this.#isClosed) return work;
    let release!: () => void;
    const released = new Promise<void>((resolve) => release = resolve);
    const hold = this.#world.holds.add(() => {
      this.#pending.delete(hold);
      release();
    });
    this.#pending.add(hold);
    return work.finally(() => {
      hold.settle();
      return released;
    });
  }

  close(): void {
    this.#isClosed = true;
    for (const handle of this.#pending) handle.cancel();
  }

  #own(release: () => void): Cancellable {
    const handle = {
      cancel: (): boolean => {
        if (!this.#pending.delete(handle)) return false;
        release();
        return true;
      },
    };
    this.#pending.add(handle);
    return handle;
  }
}

/** Queues one system's actors in the simulation. Once it is closed, they no longer run. */
export class SimulatedDispatcher implements Dispatcher {
  readonly #world: World;
  /** Each actor keeps the same task object, because the schedule stores priorities by task. */
  readonly #tasks = new WeakMap<Runnable, Task>();
  #isClosed = false;

  constructor(world: World) {
    this.#world = world;
  }

  dispatch(runnable: Runnable): void {
    if (this.#isClosed) return;
    let task = this.#tasks.get(runnable);
    if (task === undefined) {
      task = { run: (limit) => this.#isClosed ? 0 : runnable.run(limit) };
      this.#tasks.set(runnable, task);
    }
    this.#world.enqueue(task);
  }

  close(): void {
    this.#isClosed = true;
  }
}
