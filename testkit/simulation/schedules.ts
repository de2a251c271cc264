import { type Random, randomInteger } from "../../actor/runtime/random.ts";

/** The tasks that could run now, and the rule for which goes next. */
export interface Schedule<T extends object> {
  add(task: T): void;
  take(): T | undefined;
}

const MOST_OVERTAKES = 256;

/** First come, first served. Only `deferred` goes after the others, as promise callbacks do in real time. */
export class ArrivalOrder<T extends object> implements Schedule<T> {
  readonly #deferred: T;
  #incoming: T[] = [];
  #outgoing: T[] = [];
  /** How many more tasks may go before the deferred one; undefined while that is not queued. */
  #overtakesLeft: number | undefined;

  constructor(deferred: T) {
    this.#deferred = deferred;
  }

  add(task: T): void {
    if (task === this.#deferred) this.#overtakesLeft = MOST_OVERTAKES;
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
export class UniformChoice<T extends object> implements Schedule<T> {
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
export class PriorityChoice<T extends object> implements Schedule<T> {
  readonly #heap: { task: T; priority: number }[] = [];
  readonly #priorities = new WeakMap<T, number>();
  readonly #random: Random;
  readonly #stepsBetweenDrops: number;
  #lowest = 0;

  constructor(random: Random, stepsBetweenDrops: number) {
    this.#random = random;
    this.#stepsBetweenDrops = stepsBetweenDrops;
  }

  add(task: T): void {
    let priority = this.#priorities.get(task);
    if (priority === undefined) {
      // Draw from the whole range in use. Otherwise new tasks would always outrank the dropped ones, and starve them.
      priority = this.#lowest + this.#random() * (1 - this.#lowest);
      this.#priorities.set(task, priority);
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
    if (this.#random() * this.#stepsBetweenDrops < 1) this.#priorities.set(task, this.#lowest -= 0.25);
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

/** Half of all seeds choose uniformly. The others use priorities, which last for a few steps or for many. */
export function seededSchedule<T extends object>(random: Random): Schedule<T> {
  if (random() < 0.5) return new UniformChoice(random);
  return new PriorityChoice(random, STEPS_BETWEEN_DROPS[randomInteger(random, STEPS_BETWEEN_DROPS.length)]);
}
