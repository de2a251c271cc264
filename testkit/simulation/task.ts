/** One step that a simulation can take: an actor's turn, a timer that is due, or the code after an `await`. */
export interface Task {
  /** Names this step by what caused it, and not by its position, so it stays the same when the order changes. */
  id: number;
  /** Whose priority it has. By default, its own. */
  readonly owner?: object;
  /** Whether it settles a promise, whose callbacks are then part of this step. */
  readonly resumes?: boolean;
  /** Whether it only creates an actor. */
  readonly isStart?: boolean;
  /** Set on the one task that stands for the pending promise callbacks. */
  readonly isPromises?: boolean;
  /** Takes at most `limit` steps and returns how many. */
  run(limit: number): number;
}
