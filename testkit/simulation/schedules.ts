import { type Random, randomInteger } from "../../actor/runtime/random.ts";
import type { Task } from "./task.ts";

type Scheduled = Pick<Task, "owner" | "isPromises">;

/** The tasks that could run now, and the rule for which goes next. */
export interface Schedule<T extends Scheduled> {
  add(task: T): void;
  take(): T | undefined;
}

const MOST_OVERTAKES = 256;

/** First come, first served. Only the promise callbacks go after the others, as they do in real time. */
export class ArrivalOrder<T extends Scheduled> implements Schedule<T> {
  #deferred: T | undefined;
  #incoming: T[] = [];
  #outgoing: T[] = [];
  /** How many more tasks may go before the deferred one; undefined while that is not queued. */
  #overtakesLeft: number | undefined;

  add(task: T): void {
    if (task.isPromises) [this.#deferred, this.#overtakesLeft] = [task, MOST_OVERTAKES];
    else this.#incoming.push(task);
  }

  take(): T | undefined {
    if (this.#outgoing.length === 0) [this.#outgoing, this.#incoming] = [this.#incoming.reverse(), this.#outgoing];
    if (this.#overtakesLeft === undefined) return this.#outgoing.pop();
    if (this.#outgoing.length > 0 && this.#overtakesLeft-- > 0) return this.#outgoing.pop();
    this.#overtakesLeft = undefined;
    return this.#deferred;
  }
}

/** Every task is equally likely. This finds short races, but rarely keeps one actor waiting for long. */
export class UniformChoice<T extends Scheduled> implements Schedule<T> {
  readonly #tasks: T[] = [];
  readonly #random: Random;

  constructor(random: Random) {
    this.#random = random;
  }

  add(task: T): void {
    this.#tasks.push(task);
  }

  take(): T | undefined {
    const tasks = this.#tasks;
    if (tasks.length < 2) return tasks.pop();
    const index = randomInteger(this.#random, tasks.length);
    const task = tasks[index];
    tasks[index] = tasks[tasks.length - 1];
    tasks.pop();
    return task;
  }
}

/**
 * Probabilistic concurrency testing (PCT): each task keeps a random priority, the highest runs, and at a few steps the
 * running task drops below all others. Those steps come at a rate, not from a count of the run's length, so that a
 * seed alone replays a run and an actor that polls cannot starve the others for ever.
 */
export class PriorityChoice<T extends Scheduled> implements Schedule<T> {
  readonly #heap: { task: T; priority: number }[] = [];
  readonly #priorities = new WeakMap<object, number>();
  readonly #random: Random;
  readonly #stepsBetweenDrops: number;
  #lowest = 0;

  constructor(random: Random, stepsBetweenDrops: number) {
    this.#random = random;
    this.#stepsBetweenDrops = stepsBetweenDrops;
  }

  add(task: T): void {
    let priority = this.#priorities.get(task.owner ?? task);
    if (priority === undefined) {
      // Draw from the whole range in use. Otherwise new tasks would always outrank the dropped ones, and starve them.
      priority = this.#lowest + this.#random() * (1 - this.#lowest);
      this.#priorities.set(task.owner ?? task, priority);
    }
    const heap = this.#heap;
    let index = heap.length;
    for (; index > 0 && heap[(index - 1) >> 1].priority < priority; index = (index - 1) >> 1) {
      heap[index] = heap[(index - 1) >> 1];
    }
    heap[index] = { task, priority };
  }

  take(): T | undefined {
    const task = this.#heap[0]?.task;
    if (task === undefined) return undefined;
    this.#removeTop();
    if (this.#random() * this.#stepsBetweenDrops < 1) this.#priorities.set(task.owner ?? task, this.#lowest -= 0.25);
    return task;
  }

  #removeTop(): void {
    const heap = this.#heap;
    const last = heap.pop()!;
    if (heap.length === 0) return;
    let index = 0;
    for (let child = 1; child < heap.length; index = child, child = 2 * index + 1) {
      if (child + 1 < heap.length && heap[child + 1].priority > heap[child].priority) child++;
      if (heap[child].priority <= last.priority) break;
      heap[index] = heap[child];
    }
    heap[index] = last;
  }
}

const STEPS_BETWEEN_DROPS = [8, 40, 200, 1000];

/** Gives the promise callbacks their turn right after each step. */
class PromisesFirst<T extends Scheduled> implements Schedule<T> {
  readonly #others: Schedule<T>;
  #promises: T | undefined;

  constructor(others: Schedule<T>) {
    this.#others = others;
  }

  add(task: T): void {
    if (task.isPromises) this.#promises = task;
    else this.#others.add(task);
  }

  take(): T | undefined {
    const promises = this.#promises;
    this.#promises = undefined;
    return promises ?? this.#others.take();
  }
}

/** Half of all seeds choose uniformly. The others use priorities, which last for a few steps or for many. */
export function seededSchedule<T extends Scheduled>(random: Random): Schedule<T> {
  const schedule = random() < 0.5
    ? new UniformChoice<T>(random)
    : new PriorityChoice<T>(random, STEPS_BETWEEN_DROPS[randomInteger(random, STEPS_BETWEEN_DROPS.length)]);
  // Late promise callbacks find races at a plain await, but they hold back every async handler at once.
  return random() < 0.5 ? new PromisesFirst(schedule) : schedule;
}
