// The strategies by which a seed orders a run. Each finds races that the others rarely do, so seeds take turns.
import { type Random, randomInteger } from "../../actor/runtime/random.ts";
import type { Schedule, Scheduled } from "./schedules.ts";
import { oneOf } from "./seeded_random.ts";

function takeAny<T>(tasks: T[], random: Random): T | undefined {
  if (tasks.length < 2) return tasks.pop();
  const index = randomInteger(random, tasks.length), task = tasks[index];
  tasks[index] = tasks[tasks.length - 1];
  tasks.pop();
  return task;
}

/** Every task is equally likely. This finds short races, but rarely keeps one actor waiting for long. */
export class UniformChoice<T> implements Schedule<T> {
  readonly #tasks: T[] = [];
  readonly #random: Random;

  constructor(random: Random) {
    this.#random = random;
  }

  add(task: T): void {
    this.#tasks.push(task);
  }

  take(): T | undefined {
    return takeAny(this.#tasks, this.#random);
  }
}

/**
 * Follows a message from actor to actor, and now and then switches to other work. So whole requests overtake each other,
 * where uniform choice would only shuffle their steps.
 */
export class FollowingChoice<T> implements Schedule<T> {
  /** What the latest step made ready. */
  readonly #caused: T[] = [];
  readonly #others: T[] = [];
  readonly #random: Random;
  readonly #switchRate: number;

  constructor(random: Random, switchRate: number) {
    this.#random = random;
    this.#switchRate = switchRate;
  }

  add(task: T): void {
    this.#caused.push(task);
  }

  take(): T | undefined {
    const switches = this.#others.length > 0 && (this.#caused.length === 0 || this.#random() < this.#switchRate);
    const task = takeAny(switches ? this.#others : this.#caused, this.#random);
    while (this.#caused.length > 0) this.#others.push(this.#caused.pop()!);
    return task;
  }
}

interface Ranked<T> {
  readonly task: T;
  readonly priority: number;
}

/** A binary heap, with the highest priority first. */
class Heap<T> {
  readonly #entries: Ranked<T>[] = [];

  push(task: T, priority: number): void {
    const heap = this.#entries;
    let index = heap.length;
    for (; index > 0 && heap[(index - 1) >> 1].priority < priority; index = (index - 1) >> 1) {
      heap[index] = heap[(index - 1) >> 1];
    }
    heap[index] = { task, priority };
  }

  pop(): Ranked<T> | undefined {
    const heap = this.#entries, top = heap[0], last = heap.pop()!;
    if (heap.length === 0) return top;
    let index = 0;
    for (let child = 1; child < heap.length; index = child, child = 2 * index + 1) {
      if (child + 1 < heap.length && heap[child + 1].priority > heap[child].priority) child++;
      if (heap[child].priority <= last.priority) break;
      heap[index] = heap[child];
    }
    heap[index] = last;
    return top;
  }
}

/**
 * Probabilistic concurrency testing (PCT): each actor keeps a random priority, the highest runs, and at a few steps the
 * running one drops below all others. Those steps come at a rate, not from a count of the run's length, so that a seed
 * alone replays a run and an actor that polls cannot starve the others for ever.
 */
export class PriorityChoice<T extends Scheduled> implements Schedule<T> {
  readonly #heap = new Heap<T>();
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
    this.#heap.push(task, priority);
  }

  take(): T | undefined {
    const task = this.#heap.pop()?.task;
    if (task !== undefined && this.#random() * this.#stepsBetweenDrops < 1) {
      this.#priorities.set(task.owner ?? task, this.#lowest -= 0.25);
    }
    return task;
  }
}

/** New priorities sink by this much at each step, so a task that waits soon outranks them all. */
const AGEING = 1 / 1024;

/**
 * Priorities for chains of messages, and not for actors: a step hands its priority on to one of the tasks that it makes
 * ready, and the others draw new ones. So one request can stall halfway while many others pass through the same actors.
 */
export class ChainPriorityChoice<T> implements Schedule<T> {
  readonly #heap = new Heap<T>();
  readonly #caused: T[] = [];
  readonly #random: Random;
  readonly #redrawRate: number;
  #latestPriority: number | undefined;
  #floor = 0;

  constructor(random: Random, redrawRate: number) {
    this.#random = random;
    this.#redrawRate = redrawRate;
  }

  add(task: T): void {
    this.#caused.push(task);
  }

  take(): T | undefined {
    const caused = this.#caused, random = this.#random;
    if (caused.length > 0 && this.#latestPriority !== undefined && random() >= this.#redrawRate) {
      this.#heap.push(takeAny(caused, random)!, this.#latestPriority);
    }
    while (caused.length > 0) this.#heap.push(caused.pop()!, this.#floor + random());
    const next = this.#heap.pop();
    this.#latestPriority = next?.priority;
    this.#floor -= AGEING;
    return next?.task;
  }
}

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

/** Draws a strategy, and how often it changes course. */
export function seededSchedule<T extends Scheduled>(random: Random): Schedule<T> {
  const share = random();
  const schedule = share < 0.15
    ? new UniformChoice<T>(random)
    : share < 0.3
    ? new PriorityChoice<T>(random, oneOf(random, [16, 40, 200, 1000]))
    : share < 0.55
    ? new ChainPriorityChoice<T>(random, oneOf(random, [0.7, 0.4, 0.15]))
    : new FollowingChoice<T>(random, oneOf(random, [0.35, 0.25, 0.15, 0.08]));
  // Late promise callbacks find races at a plain await, but they hold back every async handler at once.
  return random() < 0.5 ? new PromisesFirst(schedule) : schedule;
}
