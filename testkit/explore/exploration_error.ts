/** One schedule of an exploration failed. The message says how to replay it, and `cause` is the failure itself. */
export class ExplorationError extends Error {
  /** The name of the class. */
  override readonly name: string = "ExplorationError";
  /** What `replay` and `test.seed` take. */
  readonly seed: number;
  /** Which run it was, counting from 1. */
  readonly run: number;
  /** The latest `test.trace-size` events of the run, one to a line. The same seed gives the same lines. */
  declare readonly trace: readonly string[];

  /** @internal */
  constructor(message: string, details: { seed: number; run: number; trace: readonly string[]; cause: unknown }) {
    super(message, { cause: details.cause });
    this.seed = details.seed;
    this.run = details.run;
    // Not enumerable, or test runners would print all of it below the part that the message shows.
    Object.defineProperty(this, "trace", { value: details.trace });
  }
}
