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
export class FollowingChoice<T extends Scheduled> implements Schedule<T> {
  /** What the latest step made ready. */
  readonly #caused: T[] = [];
  readonly #others: T[] = [];
  readonly #random: Random;
  readonly #switchRate: number;
  readonly #rateAtAwait: number;

  /** Between actors that await asks, the switches that matter are those at an await, so these can have their own rate. */
  constructor(random: Random, switchRate: number, rateAtAwait: number = switchRate) {
    this.#random = random;
    this.#switchRate = switchRate;
    this.#rateAtAwait = rateAtAwait;
  }

  add(task: T): void {
    this.#caused.push(task);
  }

  take(): T | undefined {
    const rate = this.#caused[0]?.resumes ? this.#rateAtAwait : this.#switchRate;
    const switches = this.#others.length > 0 && (this.#caused.length === 0 || this.#random() < rate);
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

/** Runs the tasks that `isUrgent` picks before all others, so that the strategy spends no choices on them. */
class UrgentFirst<T> implements Schedule<T> {
  readonly #others: Schedule<T>;
  readonly #isUrgent: (task: T) => boolean | undefined;
  readonly #urgent: T[] = [];
  readonly #random: Random;

  constructor(others: Schedule<T>, random: Random, isUrgent: (task: T) => boolean | undefined) {
    this.#others = others;
    this.#random = random;
    this.#isUrgent = isUrgent;
  }

  add(task: T): void {
    if (this.#isUrgent(task)) this.#urgent.push(task);
    else this.#others.add(task);
  }

  take(): T | undefined {
    return takeAny(this.#urgent, this.#random) ?? this.#others.take();
  }
}

function drawStrategy<T extends Scheduled>(random: Random): Schedule<T> {
  const share = random();
  if (share < 0.12) return new UniformChoice(random);
  if (share < 0.25) return new PriorityChoice(random, oneOf(random, [16, 40, 200, 1000]));
  if (share < 0.45) return new ChainPriorityChoice(random, oneOf(random, [0.7, 0.4, 0.15]));
  if (share < 0.7) return new FollowingChoice(random, oneOf(random, [0.35, 0.2, 0.08]));
  return new FollowingChoice(random, 0.04, oneOf(random, [0.45, 0.35, 0.2]));
}

/** Draws a strategy, and how often it changes course. */
export function seededSchedule<T extends Scheduled>(random: Random): Schedule<T> {
  const strategy = drawStrategy<T>(random);
  // Few races need an actor that starts late. Late promise callbacks find the races at a plain await, but they hold
  // back every async handler at once.
  const startsFirst = random() < 0.7, promisesFirst = random() < 0.6;
  return new UrgentFirst(
    strategy,
    random,
    (task) => (startsFirst && task.isStart) || (promisesFirst && task.isPromises),
  );
}
