import { AsyncLocalStorage } from "node:async_hooks";
import type { Cancellable, Clock } from "../../actor/runtime/clock.ts";
import { type Random, randomInteger } from "../../actor/runtime/random.ts";
import { START_OF_TIME } from "./world.ts";

/** What the simulated globals of one system stand on. */
export interface GlobalsHost {
  readonly clock: Pick<Clock, "now" | "schedule">;
  readonly random: Random;
  /** The names that have had their warning. Undefined in a run that gives none. */
  readonly warned: Set<string> | undefined;
  /** Called when a timer is set. The result is called when it has fired or was cleared. */
  countWait(): () => void;
  onTimerError(error: unknown): void;
}

/** Far above the host's ids, so that `clearTimeout` can tell them apart. */
let nextTimerId = 2 ** 30;
const pendingTimers = new Map<number, SimulatedTimeout>();
const LONGEST_DELAY = 2 ** 31 - 1;

/** What a simulated `setTimeout` returns. It serves both as a number and as Node's `Timeout`. */
class SimulatedTimeout {
  readonly #id = nextTimerId++;
  readonly #start: (timeout: SimulatedTimeout) => Cancellable;
  #timer: Cancellable | undefined;

  constructor(start: (timeout: SimulatedTimeout) => Cancellable) {
    this.#start = start;
    this.refresh();
  }

  refresh(): this {
    this.#timer?.cancel();
    this.#timer = this.#start(this);
    pendingTimers.set(this.#id, this);
    return this;
  }

  close(): this {
    this.#timer?.cancel();
    this.#timer = undefined;
    pendingTimers.delete(this.#id);
    return this;
  }

  ref(): this {
    return this;
  }

  unref(): this {
    return this;
  }

  hasRef(): boolean {
    return true;
  }

  [Symbol.toPrimitive](): number {
    return this.#id;
  }
}

/** Returns false if `handle` is not a simulated timer. */
export function clearSimulatedTimer(handle: unknown): boolean {
  const timeout = handle instanceof SimulatedTimeout ? handle : pendingTimers.get(handle as number);
  return timeout?.close() !== undefined;
}

/** `Math.random`, `Date`, `setTimeout` and their like, for the user's code in one simulated system. */
export class SimulatedGlobals {
  /** If false, the host's own are used, with a warning. */
  readonly isSimulated: boolean;
  readonly #host: GlobalsHost;
  readonly #timers = new Set<SimulatedTimeout>();
  /** The pending timers, by the time at which they are due. */
  readonly #batches = new Map<number, { tasks: Set<() => void>; timers: Cancellable[] }>();

  constructor(isSimulated: boolean, host: GlobalsHost) {
    this.isSimulated = isSimulated;
    this.#host = host;
  }

  wouldWarn(name: string): boolean {
    return this.#host.warned?.has(name) === false;
  }

  warn(name: string, remedy: string, caller: string): void {
    this.#host.warned!.add(name);
    console.error(
      `${name} was called in a simulation, at ${caller}. It follows neither the seed nor the simulated clock, so a ` +
        `failure may not replay. Use ${remedy}, or set test.globals = simulated`,
    );
  }

  random(): number {
    return this.#host.random();
  }

  now(): number {
    return this.#host.clock.now();
  }

  elapsed(): number {
    return this.now() - START_OF_TIME;
  }

  uuid(): string {
    const digit = (slot: string): string =>
      (slot === "x" ? randomInteger(this.#host.random, 16) : 8 + randomInteger(this.#host.random, 4)).toString(16);
    return "xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx".replace(/[xy]/g, digit);
  }

  fill<T extends ArrayBufferView>(array: T): T {
    const bytes = new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
    for (let index = 0; index < bytes.length; index++) bytes[index] = randomInteger(this.#host.random, 256);
    return array;
  }

  /** As in Node, a delay that is below 1, too large or not a number counts as 1. */
  startTimer(task: (...args: unknown[]) => unknown, delay: unknown, args: unknown[], repeats: boolean): object {
    if (typeof task !== "function") throw new TypeError(`Cannot set a timer for this ${typeof task}: pass a function`);
    const millis = Number(delay) >= 1 && Number(delay) <= LONGEST_DELAY ? Math.floor(Number(delay)) : 1;
    const host = this.#host, timers = this.#timers, inContext = AsyncLocalStorage.snapshot();
    return new SimulatedTimeout((timeout) => {
      const endWait = host.countWait();
      const timer = this.#inOrder(millis, () => {
        if (repeats) timeout.refresh();
        else timeout.close();
        try {
          inContext(task, ...args);
        } catch (error) {
          host.onTimerError(error);
        }
      });
      timers.add(timeout);
      return {
        cancel: () => {
          endWait();
          timers.delete(timeout);
          return timer.cancel();
        },
      };
    });
  }

  /** Clears the timers that are left. */
  close(): void {
    this.#timers.forEach((timeout) => timeout.close());
  }

  /** The host runs timers that are due together in the order in which they were set, and libraries rely on that. */
  #inOrder(delay: number, task: () => void): Cancellable {
    const { clock } = this.#host, due = clock.now() + delay;
    const batch = this.#batches.get(due) ?? { tasks: new Set<() => void>(), timers: [] as Cancellable[] },
      { tasks, timers } = batch;
    // Each timer of a batch runs its oldest task, so it does not matter which of them fires or is cancelled.
    const remove = (task: () => void): boolean => {
      const wasPending = tasks.delete(task);
      if (wasPending && tasks.size === 0) this.#batches.delete(due);
      return wasPending;
    };
    const timer = clock.schedule(delay, () => {
      const [oldest] = tasks;
      timers.splice(timers.indexOf(timer), 1);
      remove(oldest);
      oldest();
    });
    tasks.add(task);
    timers.push(timer);
    this.#batches.set(due, batch);
    return { cancel: () => remove(task) && timers.pop()!.cancel() };
  }
}
