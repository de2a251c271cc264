import type { Cancellable } from "./clock.ts";

/** One pending timer: a node in the bucket of its delay. */
export interface Timer extends Cancellable {
  bucket: Bucket | undefined;
  previous: Timer | undefined;
  next: Timer | undefined;
  readonly deadline: number;
  readonly sequence: number;
  readonly task: (a: never, b: never) => void;
  readonly a: unknown;
  readonly b: unknown;
}

function cancel(this: Timer): boolean {
  if (this.bucket === undefined) return false;
  this.bucket.queue.remove(this);
  return true;
}

/** Takes a pending timer out of its queue, and calls its task with its arguments. */
export function fire(timer: Timer): void {
  timer.cancel();
  timer.task(timer.a as never, timer.b as never);
}

/** Timers that share a delay, and so fall due in the order in which they were added. */
interface Bucket {
  readonly queue: TimerQueue;
  readonly delay: number;
  first: Timer | undefined;
  last: Timer | undefined;
  /** The heap key. It is updated lazily, so it may belong to a cancelled timer that was earlier than `first`. */
  deadline: number;
  sequence: number;
  heapIndex: number;
}

/** Up to this many buckets, an empty one is kept, since its delay is likely to be used again soon. */
const SPARE_BUCKETS = 16;

function isEarlier(a: Bucket, b: Bucket): boolean {
  return a.deadline < b.deadline || (a.deadline === b.deadline && a.sequence < b.sequence);
}

/** Timers by deadline. Programs use few distinct delays, so a heap of per-delay buckets adds and cancels in O(1). */
export class TimerQueue {
  readonly #buckets = new Map<number, Bucket>();
  readonly #heap: Bucket[] = [];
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
    const bucket = this.#buckets.get(delay) ?? this.#openBucket(delay, deadline, sequence);
    // An object literal, because V8 can allocate long-lived literals in the old generation, which saves copying them.
    const timer: Timer = { bucket, previous: bucket.last, next: undefined, deadline, sequence, task, a, b, cancel };
    if (bucket.last === undefined) bucket.first = timer;
    else bucket.last.next = timer;
    bucket.last = timer;
    this.#size++;
    return timer;
  }

  remove(timer: Timer): void {
    const bucket = timer.bucket!;
    if (timer.previous === undefined) bucket.first = timer.next;
    else timer.previous.next = timer.next;
    if (timer.next === undefined) bucket.last = timer.previous;
    else timer.next.previous = timer.previous;
    timer.bucket = timer.previous = timer.next = undefined;
    if (bucket.first === undefined && this.#heap.length > SPARE_BUCKETS) this.#closeBucket(bucket);
    if (--this.#size === 0) this.#onEmpty();
  }

  /** The timer that falls due first. */
  peek(): Timer | undefined {
    while (this.#heap.length > 0) {
      const bucket = this.#heap[0];
      if (bucket.first === undefined) this.#closeBucket(bucket);
      else if (bucket.first.sequence === bucket.sequence) return bucket.first;
      else {
        bucket.deadline = bucket.first.deadline;
        bucket.sequence = bucket.first.sequence;
        this.#place(bucket, 0);
      }
    }
    return undefined;
  }

  #openBucket(delay: number, deadline: number, sequence: number): Bucket {
    const bucket: Bucket = { queue: this, delay, first: undefined, last: undefined, deadline, sequence, heapIndex: 0 };
    this.#buckets.set(delay, bucket);
    this.#place(bucket, this.#heap.push(bucket) - 1);
    return bucket;
  }

  #closeBucket(bucket: Bucket): void {
    this.#buckets.delete(bucket.delay);
    const moved = this.#heap.pop()!;
    if (moved !== bucket) this.#place(moved, bucket.heapIndex);
  }

  /** Sifts `bucket` up or down from `index` to where it belongs. */
  #place(bucket: Bucket, index: number): void {
    const heap = this.#heap;
    while (true) {
      const parent = (index - 1) >> 1;
      let child = 2 * index + 1;
      if (child + 1 < heap.length && isEarlier(heap[child + 1], heap[child])) child++;
      let swap: number;
      if (index > 0 && isEarlier(bucket, heap[parent])) swap = parent;
      else if (child < heap.length && isEarlier(heap[child], bucket)) swap = child;
      else break;
      heap[index] = heap[swap];
      heap[index].heapIndex = index;
      index = swap;
    }
    heap[index] = bucket;
    bucket.heapIndex = index;
  }
}
