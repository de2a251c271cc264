import { clearImmediate, setImmediate } from "node:timers";
import { runConfined, runDetached } from "./async_context.ts";
import { type Cancellable, type Clock, NEVER_SCHEDULED } from "./clock.ts";
import { fire, TimerQueue } from "./timer_queue.ts";

/** Hosts fire a longer timeout at once, so a longer wait takes several. */
const LONGEST_HOST_DELAY = 2 ** 31 - 1;

/** A timer that is later than this, in ms, shows that the process has stalled. */
const STALL = 5;

/** How long timers wait after a stall for the host to deliver the I/O that arrived meanwhile, in ms. */
const IO_GRACE = 2;

const NativeDate = Date;
const ORIGIN = Math.floor(performance.timeOrigin);

/** A wrapper of `Date` that leaves the time alone names the original under this key. */
const WRAPPED = Symbol.for("troupe.wrapped");

/** The global `Date`, which is another than `NativeDate` while fake timers are installed. */
function currentDate(): DateConstructor {
  return Date === NativeDate ? Date : Reflect.get(Date, WRAPPED) ?? Date;
}

/** The host's time, with one host timer for all of a system's timers. It follows fake timers that replace `Date`. */
export class RealClock implements Clock {
  readonly #timers = new TimerQueue(() => this.#runDueSoon());
  #date: DateConstructor = NativeDate;
  #offset = performance.timeOrigin;
  #latest = 0;
  #wakeAt = Infinity;
  #cancelWake: (() => void) | undefined;
  #nextCheck: ReturnType<typeof setImmediate> | undefined;
  readonly #nextTurnTasks: (() => void)[] = [];
  #closed = false;
  /** After a stall, the time at which timers may fire again. Cleared once no timer is overdue. */
  #catchUpAt: number | undefined;

  now(): number {
    const date = currentDate();
    if (date !== this.#date) this.#switchDate();
    const reading = date === NativeDate ? performance.now() : Date.now();
    return this.#latest = Math.max(this.#latest, reading + this.#offset);
  }

  schedule(delay: number, task: () => void): Cancellable {
    return this.scheduleCall(delay, task, undefined, undefined);
  }

  scheduleCall<A, B>(delay: number, task: (a: A, b: B) => void, a: A, b: B): Cancellable {
    if (this.#closed) return NEVER_SCHEDULED;
    const timer = this.#timers.add(Math.ceil(this.#sinceOrigin()), Math.ceil(delay), task, a, b);
    if (timer.deadline < this.#wakeAt) this.#wakeBy(timer.deadline);
    return timer;
  }

  atNextTurn(task: () => void): boolean {
    if (this.#closed || currentDate() !== NativeDate) return false;
    this.#nextTurnTasks.push(task);
    this.#runDueSoon();
    return true;
  }

  hold<T>(work: Promise<T>): Promise<T> {
    return work;
  }

  close(): void {
    this.#closed = true;
    for (let timer = this.#timers.peek(); timer !== undefined; timer = this.#timers.peek()) timer.cancel();
    if (this.#nextCheck !== undefined) clearImmediate(this.#nextCheck);
    this.#wakeBy(Infinity);
  }

  /** Deadlines count from the start of the process, so that they are small integers, which V8 does not allocate. */
  #sinceOrigin(): number {
    return this.now() - ORIGIN;
  }

  /** Fake timers were installed or removed. Continues from the present time, and moves the host timer to the new ones. */
  #switchDate(): void {
    const real = performance.now();
    const present = this.#date === NativeDate && this.#latest > 0 ? real + this.#offset : this.#latest;
    this.#date = currentDate();
    if (this.#date === NativeDate) this.#offset = Math.max(performance.timeOrigin, present - real);
    else this.#offset = present === 0 ? 0 : Math.ceil(present) - Date.now();
    this.#wakeBy(this.#wakeAt);
  }

  #wakeBy(deadline: number): void {
    const delay = deadline === Infinity ? 0 : Math.max(0, Math.ceil(deadline - this.#sinceOrigin()));
    this.#cancelWake?.();
    this.#cancelWake = undefined;
    this.#wakeAt = deadline;
    if (deadline === Infinity) return;
    const clear = clearTimeout; // the one that matches this setTimeout, should either be replaced later
    const handle = setTimeout(() => {
      this.#cancelWake = undefined;
      runDetached(this.#runDue);
    }, Math.min(delay, LONGEST_HOST_DELAY));
    const source = currentDate();
    this.#cancelWake = () => {
      // A fake that has been removed took its timers with it, and may throw if it is called.
      if (source === NativeDate || source === currentDate()) clear(handle);
    };
  }

  /** Deferred, so that a run of short-lived timers shares one host timer. */
  #runDueSoon(): void {
    if (this.#closed) return;
    this.#nextCheck ??= setImmediate(() => {
      this.#nextCheck = undefined;
      for (const task of this.#nextTurnTasks.splice(0)) task();
      runDetached(this.#runDue);
    });
  }

  /** The host timer has the async context of whoever armed it, so this is always run detached. */
  readonly #runDue = (): void => {
    const now = this.#sinceOrigin();
    const isRealTime = this.#date === NativeDate;
    const firstNew = this.#timers.added;
    let timer = this.#timers.peek();
    // After a stall, I/O goes first, and actors get to react to each timer before a later one fires. Otherwise a
    // time-out could beat a reply that was due long before it.
    if (timer !== undefined && isRealTime) {
      if (now - timer.deadline > STALL) this.#catchUpAt ??= now + IO_GRACE;
      if (this.#catchUpAt !== undefined && now < this.#catchUpAt) return this.#wakeBy(this.#catchUpAt);
    }
    const batchEnd = timer !== undefined && isRealTime ? Math.min(now, timer.deadline) : now;
    while (timer !== undefined && timer.deadline <= batchEnd && timer.sequence < firstNew) {
      runConfined(fire, timer);
      timer = this.#timers.peek();
    }
    const isOverdue = timer !== undefined && timer.deadline <= now && isRealTime;
    if (isOverdue) this.#runDueSoon();
    else this.#catchUpAt = undefined;
    this.#wakeBy(isOverdue ? Infinity : timer?.deadline ?? Infinity);
  };
}
