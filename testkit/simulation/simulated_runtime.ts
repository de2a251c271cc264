import { type Cancellable, type Clock, NEVER_SCHEDULED } from "../../actor/runtime/clock.ts";
import type { Dispatcher, Runnable } from "../../actor/runtime/dispatcher.ts";
import { runAs, runTurn } from "../trace/running_actor.ts";
import { Continuations } from "./continuations.ts";
import { slowMessage } from "./faults/slow.ts";
import { deriveId } from "./seeded_random.ts";
import { Flow, type SimulatedProcess } from "./simulated_process.ts";
import type { Task } from "./task.ts";

/** One system's view of the simulated clock. Closing it drops that system's timers and holds, and no others. */
export class SimulatedClock implements Clock {
  readonly isSimulated = true;
  readonly #process: SimulatedProcess;
  readonly #pending = new Set<Cancellable>();
  #continuations: Continuations | undefined;
  #isClosed = false;

  constructor(process: SimulatedProcess) {
    this.#process = process;
  }

  now(): number {
    return this.#process.now();
  }

  schedule(delay: number, task: () => void): Cancellable {
    if (this.#isClosed) return NEVER_SCHEDULED;
    const process = this.#process, flow = process.currentFlow;
    // A timer that is due waits for its turn among the actors, and can be cancelled until it gets it.
    const due: Task = {
      id: process.nextId(),
      run: () => {
        if (process.admits(due) && this.#pending.delete(handle)) runAs(flow, task);
        return 1;
      },
    };
    const timer = process.world.addTimer(delay, due);
    const handle = this.#own(() => timer.cancel());
    return handle;
  }

  /** Schedules a limit of the testkit. One that runs out in a pause fires after what arrived during the pause. */
  limit(delay: number, task: () => void): Cancellable {
    if (this.#isClosed) return NEVER_SCHEDULED;
    const process = this.#process;
    const retry = (): void => void (this.#pending.has(handle) && (limit = process.world.addLimit(0, expire)));
    const expire = (): void => void (!process.postpones(retry) && this.#pending.delete(handle) && task());
    let limit = process.world.addLimit(delay, expire);
    const handle = this.#own(() => limit.cancel());
    return handle;
  }

  continuation(): ((settle: () => void) => void) | undefined {
    if (!this.#process.world.isExplored || this.#isClosed) return undefined;
    return (this.#continuations ??= new Continuations(this.#process)).begin();
  }

  hold<T>(work: Promise<T>): Promise<T> {
    if (this.#isClosed) return work;
    let release!: () => void;
    const released = new Promise<void>((resolve) => release = resolve), resume = this.continuation();
    const hold = this.#process.world.holds.add(() => {
      this.#pending.delete(hold);
      if (resume === undefined) release();
      else resume(release);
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

/** The turns of one actor. It is queued at most once at a time, so one object serves for them all. */
class ActorTurn implements Task {
  id: number;
  readonly owner: Flow;
  readonly #dispatcher: SimulatedDispatcher;
  #turns = 0;
  #wasSlowed = false;

  constructor(dispatcher: SimulatedDispatcher, flow: Flow) {
    this.id = flow.id;
    this.owner = flow;
    this.#dispatcher = dispatcher;
  }

  get isStart(): boolean {
    return this.#turns === 1;
  }

  enqueue(): void {
    this.id = deriveId(this.owner.id, -++this.#turns);
    this.#wasSlowed = false;
    this.owner.process.world.enqueue(this);
  }

  run(limit: number): number {
    const flow = this.owner, { process } = flow;
    if (this.#dispatcher.isClosed || !process.admits(this)) return 0;
    if (process.faults?.isActive && !this.#wasSlowed) {
      this.#wasSlowed = slowMessage(process.faults, flow, () => process.requeue(this));
      if (this.#wasSlowed) return 0;
    }
    return runTurn(flow, limit);
  }
}

/** Queues one system's actors in the simulation. Once it is closed, they no longer run. */
export class SimulatedDispatcher implements Dispatcher {
  isClosed = false;
  readonly #process: SimulatedProcess;
  readonly #turns = new WeakMap<Runnable, ActorTurn>();

  constructor(process: SimulatedProcess) {
    this.#process = process;
  }

  dispatch(actor: Runnable): void {
    if (this.isClosed) return;
    let turn = this.#turns.get(actor);
    if (turn === undefined) {
      this.#turns.set(actor, turn = new ActorTurn(this, new Flow(this.#process, actor, this.#process.nextId())));
    }
    turn.enqueue();
  }

  close(): void {
    this.isClosed = true;
  }
}
