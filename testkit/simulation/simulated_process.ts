import type { Cancellable } from "../../actor/runtime/clock.ts";
import type { Runnable } from "../../actor/runtime/dispatcher.ts";
import { type Running, running } from "../trace/running_actor.ts";
import type { FaultPlan } from "./faults/plan.ts";
import { deriveId } from "./seeded_random.ts";
import type { SimulatedGlobals } from "./simulated_globals.ts";
import type { Task } from "./task.ts";
import type { World } from "./world.ts";

/** The code of one actor, or all the code of a process that is outside its actors. It stays current across `await`. */
export class Flow implements Running {
  /** Its calls of fakes and its simulated `setTimeout`s that have not ended. */
  simulatedWaits = 0;
  context: Running["context"] = undefined;
  #ids = 0;

  constructor(readonly process: SimulatedProcess, readonly actor: Runnable | undefined, readonly id: number) {}

  get node(): string | undefined {
    return this.process.node;
  }

  /** Counts a simulated wait, until the returned function is called. */
  countWait(): () => void {
    this.simulatedWaits++;
    return () => void this.simulatedWaits--;
  }

  /** The id of the next actor, timer or wait that it starts. */
  nextId(): number {
    return deriveId(this.id, ++this.#ids);
  }
}

/** What the clock and the dispatcher of one simulated system share: it is paused, skewed and killed as a whole. */
export class SimulatedProcess {
  readonly world: World;
  readonly node: string | undefined;
  readonly faults: FaultPlan | undefined;
  /** The code outside its actors. */
  readonly mainFlow: Flow;
  /** Set while its code should get simulated globals, or warnings about the real ones. */
  globals: SimulatedGlobals | undefined;
  isKilled = false;
  #pause: { readonly until: number; readonly timer: Cancellable } | undefined;
  readonly #afterPause: (() => void)[] = [];
  #skew = 0;
  #earliestReading = 0;

  constructor(world: World, id: number, node?: string, faults?: FaultPlan) {
    this.world = world;
    this.node = node;
    this.faults = faults;
    this.mainFlow = new Flow(this, undefined, id);
  }

  /** The flow of the calling code, if that is in this process, and otherwise the main one. */
  get currentFlow(): Flow {
    const flow = running.getStore();
    return flow instanceof Flow && flow.process === this ? flow : this.mainFlow;
  }

  /** An id for what the calling code starts here. The caller may be in another process, as the sender of a packet is. */
  nextId(): number {
    const flow = running.getStore();
    return (flow instanceof Flow && flow.process.world === this.world ? flow : this.mainFlow).nextId();
  }

  /** The reading of its own clock. */
  now(): number {
    return Math.max(this.#earliestReading, this.world.now + this.#skew);
  }

  /** A clock must not go backwards, so one that is set back stands still until it has lost that much. */
  skew(offset: number): void {
    this.#earliestReading = this.now();
    this.#skew = Math.round(offset);
  }

  pause(duration: number): void {
    const until = this.world.now + duration;
    if (this.#pause !== undefined && this.#pause.until >= until) return;
    this.#pause?.timer.cancel();
    const timer = this.world.addTimer(duration, {
      id: this.mainFlow.nextId(),
      run: () => {
        if (this.#pause?.timer === timer) this.resume();
        return 1;
      },
    });
    this.#pause = { until, timer };
  }

  resume(): void {
    this.#pause?.timer.cancel();
    this.#pause = undefined;
    for (const retry of this.#afterPause.splice(0)) retry();
  }

  kill(): void {
    this.isKilled = true;
    this.#afterPause.length = 0;
    this.resume();
  }

  /** Whether the process is paused. If so, `retry` is called when it resumes. */
  postpones(retry: () => void): boolean {
    if (this.#pause !== undefined) this.#afterPause.push(retry);
    return this.#pause !== undefined;
  }

  /** Whether `task` may run now. In a pause it is queued again for later, and after a kill it is dropped. */
  admits(task: Task): boolean {
    return !this.isKilled && (this.#pause === undefined || !this.postpones(() => this.requeue(task)));
  }

  /** Queues a task again that was taken and put off. That is a new step, so it gets a new id. */
  requeue(task: Task): void {
    task.id = deriveId(task.id, 0);
    this.world.enqueue(task);
  }
}
