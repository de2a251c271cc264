import type { InjectedFault } from "../simulation/faults/plan.ts";

/** One schedule of an exploration failed. The message says how to replay it, and `cause` is the failure itself. */
export class ExplorationError extends Error {
  /** The name of the class. */
  override readonly name: string = "ExplorationError";
  /** What `replay` and `test.seed` take. */
  readonly seed: number;
  /** Which run it was, counting from 1. */
  readonly run: number;
  /** The events that led to the failure, after shrinking, one to a line. The same seed gives the same lines. */
  declare readonly trace: readonly string[];
  /** The faults that are left after shrinking, in the order in which they struck. */
  declare readonly faults: readonly InjectedFault[];
  /** The shrunk run, as a string that `replay` and `test.seed` take in place of the seed. */
  declare readonly schedule: string;

  /** @internal */
  constructor(
    message: string,
    details: Pick<ExplorationError, "seed" | "run" | "trace" | "faults" | "schedule" | "cause">,
  ) {
    super(message, { cause: details.cause });
    this.seed = details.seed;
    this.run = details.run;
    // Not enumerable, or test runners would print them again below the message.
    for (const key of ["trace", "faults", "schedule"] as const) {
      Object.defineProperty(this, key, { value: details[key] });
    }
  }
}
