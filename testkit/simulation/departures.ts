// A schedule written as its departures from arrival order. A shrinker can remove these one by one.
import type { Schedule } from "./schedules.ts";
import type { Task } from "./task.ts";

/** For each step that was overtaken, the last step that overtook it. */
export type Departures = ReadonlyMap<number, number>;

/** A step that waits for this one runs only when nothing else can. */
export const LAST = 0;

/** No step waits for more steps than this, or an actor that polls could starve it for ever. */
const LONGEST_WAIT = 2000;

/** Arrival order, with promise callbacks first, except that a step in `departures` waits for the step given there. */
export class ScriptedOrder implements Schedule<Task> {
  readonly #departures: Departures;
  /** The steps that others wait for, and that have not run yet. */
  readonly #awaited: Set<number>;
  /** Ahead of the queue, in arrival order. */
  readonly #waiting: Task[] = [];
  #incoming: Task[] = [];
  #outgoing: Task[] = [];
  /** For how many steps the first of `#waiting` has waited there. */
  #waited = 0;

  constructor(departures: Departures) {
    this.#departures = departures;
    this.#awaited = new Set(departures.values());
  }

  add(task: Task): void {
    if (task.isPromises) this.#waiting.unshift(task);
    else this.#incoming.push(task);
  }

  take(): Task | undefined {
    const task = this.#next();
    if (task !== undefined) this.#awaited.delete(task.id);
    return task;
  }

  #next(): Task | undefined {
    const index = this.#waited > LONGEST_WAIT ? 0 : this.#waiting.findIndex((task) => this.#mayRun(task));
    if (this.#waiting.length === 0 || (index === 0 && !this.#waiting[0].isPromises)) this.#waited = 0;
    else this.#waited++;
    if (index >= 0 && this.#waiting.length > 0) return this.#waiting.splice(index, 1)[0];
    while (true) {
      if (this.#outgoing.length === 0) [this.#outgoing, this.#incoming] = [this.#incoming.reverse(), this.#outgoing];
      const task = this.#outgoing.pop();
      if (task === undefined) {
        this.#waited = 0;
        return this.#waiting.shift();
      }
      if (this.#mayRun(task)) return task;
      this.#waiting.push(task);
    }
  }

  #mayRun({ id }: Task): boolean {
    return !this.#awaited.has(this.#departures.get(id)!);
  }
}

/** A longer run is not recorded to its end, as it would take too many runs to shrink. */
const MOST_STEPS_RECORDED = 20_000;

/** Follows another schedule, and notes the departures with which a `ScriptedOrder` makes the same choices. */
export class RecordedOrder implements Schedule<Task> {
  readonly #departures = new Map<number, number>();
  readonly #inner: Schedule<Task>;
  readonly #arrivals = new Map<Task, number>();
  /** The steps taken that no later step has passed in arrival number. So the numbers fall towards the end. */
  readonly #overtakers: { readonly id: number; readonly arrival: number }[] = [];
  #added = 0;
  /** The latest step since the promise callbacks were queued. */
  #beforePromises: number | undefined;
  #promises: Task | undefined;
  #isFinished = false;

  constructor(inner: Schedule<Task>) {
    this.#inner = inner;
  }

  add(task: Task): void {
    this.#inner.add(task);
    if (this.#added === MOST_STEPS_RECORDED) this.finish();
    if (this.#isFinished) return;
    if (task.isPromises) [this.#promises, this.#beforePromises] = [task, undefined];
    else this.#arrivals.set(task, this.#added++);
  }

  take(): Task | undefined {
    const task = this.#inner.take();
    if (task === undefined || this.#isFinished) return task;
    if (task.isPromises) this.#promises = undefined;
    const overtaker = task.isPromises ? this.#beforePromises : this.#lastOvertakerOf(task);
    if (overtaker !== undefined) this.#departures.set(task.id, overtaker);
    this.#beforePromises = task.id;
    return task;
  }

  /** Ends the record. A step that has been overtaken and is still waiting goes last. */
  finish(): Departures {
    if (this.#isFinished) return this.#departures;
    this.#isFinished = true;
    const latestArrival = this.#overtakers[0]?.arrival ?? -1;
    for (const [{ id }, arrival] of this.#arrivals) if (arrival < latestArrival) this.#departures.set(id, LAST);
    if (this.#promises && this.#beforePromises !== undefined) this.#departures.set(this.#promises.id, LAST);
    return this.#departures;
  }

  #lastOvertakerOf(task: Task): number | undefined {
    const overtakers = this.#overtakers, arrival = this.#arrivals.get(task)!;
    this.#arrivals.delete(task);
    while (overtakers.length > 0 && overtakers.at(-1)!.arrival < arrival) overtakers.pop();
    const last = overtakers.at(-1);
    overtakers.push({ id: task.id, arrival });
    return last?.id;
  }
}
