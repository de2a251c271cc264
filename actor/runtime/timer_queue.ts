import type { Cancellable } from "./clock.ts";

/** One pending timer: a node in the lane of its delay. */
export interface Timer extends Cancellable {
  lane: Lane | undefined;
  previous: Timer | undefined;
  next: Timer | undefined;
  readonly deadline: number;
  readonly sequence: number;
  readonly task: (a: never, b: never) => void;
  readonly a: unknown;
  readonly b: unknown;
}

function cancel(this: Timer): boolean {
  if (this.lane === undefined) return false;
  this.lane.queue.remove(this);
  return true;
}

/** Takes a pending timer out of its queue, and calls its task with its arguments. */
export function fire(timer: Timer): void {
  timer.cancel();
  timer.task(timer.a as never, timer.b as never);
}

/** Timers that share a delay, and so fall due in the order in which they were added. */
interface Lane {
  readonly queue: TimerQueue;
  readonly delay: number;
  first: Timer | undefined;
  last: Timer | undefined;
  /** The heap key. It may be that of a cancelled timer, so it is never later than `first`. */
  deadline: number;
  sequence: number;
  heapIndex: number;
}

/** With this few lanes an empty one is kept, as its delay is likely to be used again at once. */
const SPARE_LANES = 16;

function isEarlier(a: Lane, b: Lane): boolean {
  return a.deadline < b.deadline || (a.deadline === b.deadline && a.sequence < b.sequence);
}

/** Timers by deadline. Programs use few distinct delays, so a heap of per-delay lanes adds and cancels in O(1). */
export class TimerQueue {
  readonly #lanes = new Map<number, Lane>();
  readonly #heap: Lane[] = [];
  readonly #onEmpty: () => void;
  #size = 0;
  #added = 0;

  constructor(onEmpty: () => void) {
    this.#onEmpty = onEmpty;
  }

  get size(): number {
    return this.#size;
  }

  /** How many timers were ever added, which is also the next timer's sequence number. */
  get added(): number {
    return this.#added;
  }

  /** `now` must not be earlier than in any previous call. */
  add(now: number, delay: number, task: (a: never, b: never) => void, a?: unknown, b?: unknown): Timer {
    const deadline = now + delay;
    const sequence = this.#added++;
    const lane = this.#lanes.get(delay) ?? this.#openLane(delay, deadline, sequence);
    // A literal, not a class: V8 learns to put long-lived literals straight into the old generation, uncopied.
    const timer: Timer = { lane, previous: lane.last, next: undefined, deadline, sequence, task, a, b, cancel };
    if (lane.last === undefined) lane.first = timer;
    else lane.last.next = timer;
    lane.last = timer;
    this.#size++;
    return timer;
  }

  remove(timer: Timer): void {
    const lane = timer.lane!;
    if (timer.previous === undefined) lane.first = timer.next;
    else timer.previous.next = timer.next;
    if (timer.next === undefined) lane.last = timer.previous;
    else timer.next.previous = timer.previous;
    timer.lane = timer.previous = timer.next = undefined;
    if (lane.first === undefined && this.#heap.length > SPARE_LANES) this.#closeLane(lane);
    if (--this.#size === 0) this.#onEmpty();
  }

  /** The timer that falls due first. */
  peek(): Timer | undefined {
    while (this.#heap.length > 0) {
      const lane = this.#heap[0];
      if (lane.first === undefined) this.#closeLane(lane);
      else if (lane.first.sequence === lane.sequence) return lane.first;
      else {
        lane.deadline = lane.first.deadline;
        lane.sequence = lane.first.sequence;
        this.#place(lane, 0);
      }
    }
    return undefined;
  }

  #openLane(delay: number, deadline: number, sequence: number): Lane {
    const lane: Lane = { queue: this, delay, first: undefined, last: undefined, deadline, sequence, heapIndex: 0 };
    this.#lanes.set(delay, lane);
    this.#place(lane, this.#heap.push(lane) - 1);
    return lane;
  }

  #closeLane(lane: Lane): void {
    this.#lanes.delete(lane.delay);
    const moved = this.#heap.pop()!;
    if (moved !== lane) this.#place(moved, lane.heapIndex);
  }

  /** Sifts `lane` up or down from `index` to where it belongs. */
  #place(lane: Lane, index: number): void {
    const heap = this.#heap;
    while (true) {
      const parent = (index - 1) >> 1;
      let child = 2 * index + 1;
      if (child + 1 < heap.length && isEarlier(heap[child + 1], heap[child])) child++;
      let swap: number;
      if (index > 0 && isEarlier(lane, heap[parent])) swap = parent;
      else if (child < heap.length && isEarlier(heap[child], lane)) swap = child;
      else break;
      heap[index] = heap[swap];
      heap[index].heapIndex = index;
      index = swap;
    }
    heap[index] = lane;
    lane.heapIndex = index;
  }
}
