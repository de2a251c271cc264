import { inCallersContext } from "../events/callbacks.ts";
import type { Cancellable } from "../runtime/clock.ts";

/** Options of `terminate`. */
export interface TerminateOptions {
  /** First stops periodic timers, and lets queued messages and the work that they cause finish. */
  drain?: boolean;
}

/** Runs at the start of termination. `signal` aborts when its time is up. */
export type TerminationTask = (termination: { readonly drain: boolean; readonly signal: AbortSignal }) => unknown;

interface NamedTask {
  readonly name: string;
  readonly task: TerminationTask;
}

/**
 * The tasks given to `system.beforeTermination`.
 * @internal
 */
export class TerminationTasks {
  readonly #tasks: NamedTask[] = [];

  add(name: string, task: TerminationTask): Cancellable {
    if (typeof name !== "string" || typeof task !== "function") {
      throw new TypeError('Cannot add a task without a name and a function: beforeTermination("http", () => …)');
    }
    const entry: NamedTask = { name, task: inCallersContext(task) };
    this.#tasks.push(entry);
    return {
      cancel: () => this.#tasks.includes(entry) && this.#tasks.splice(this.#tasks.indexOf(entry), 1).length > 0,
    };
  }

  /** Removes and yields the tasks, newest first. One that is added meanwhile is yielded too. */
  *take(): Generator<NamedTask> {
    while (this.#tasks.length > 0) yield this.#tasks.pop()!;
  }
}
