import type { Task } from "./task.ts";

/** What a schedule reads of a task. */
export type Scheduled = Pick<Task, "owner" | "resumes" | "isStart" | "isPromises">;

/** The tasks that could run now, and the rule for which goes next. */
export interface Schedule<T> {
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
