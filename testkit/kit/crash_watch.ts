import { errorMessage } from "../../actor/errors.ts";
import type { ActorCrashed } from "../../actor/events/events.ts";

/**
 * Decides what actor crashes mean for an exploration. Supervision hides them from the test body, and tests of
 * supervision cause them on purpose, so by default only a failed assertion is a failure. Any other crash is suspect
 * when some schedules have it and others do not.
 */
export class CrashWatch {
  readonly #isFailure: (crash: ActorCrashed) => boolean;
  readonly #warns: boolean;
  #runs = 0;
  #runsWithCrash = 0;
  #example: string | undefined;

  constructor(failOnCrash: boolean | ((crash: ActorCrashed) => boolean) | undefined) {
    if (!["undefined", "boolean", "function"].includes(typeof failOnCrash)) {
      throw new TypeError(`Cannot use this ${typeof failOnCrash} as failOnCrash: it must be a boolean or a function`);
    }
    this.#warns = failOnCrash === undefined;
    this.#isFailure = typeof failOnCrash === "function"
      ? failOnCrash
      : (crash) => failOnCrash ?? isAssertionError(crash.error);
  }

  /** Takes the crashes of a run that has otherwise passed, and throws if one of them fails it. */
  judge(seed: number, crashes: readonly ActorCrashed[]): void {
    const failure = crashes.find((crash) => this.#isFailure(crash));
    if (failure !== undefined) throw new Error(describe(failure), { cause: failure.error });
    this.#runs++;
    if (crashes.length === 0) return;
    this.#runsWithCrash++;
    this.#example ??= `with seed ${seed}, ${describe(crashes[0])}`;
  }

  /** What to tell the user after an exploration that passed, if anything. */
  get warning(): string | undefined {
    if (!this.#warns || this.#runsWithCrash === 0 || this.#runsWithCrash === this.#runs) return undefined;
    return `an actor crashed in ${this.#runsWithCrash} of ${this.#runs} schedules, which passed all the same: ` +
      `${this.#example}. Set failOnCrash: true to make that a failure, or false if it is intended`;
  }
}

/** By name, which the assertion libraries share. A failure in a constructor or `preStart` is wrapped once. */
export function isAssertionError(error: unknown): boolean {
  return error instanceof Error && [error, error.cause].some((one) => (one as Error)?.name === "AssertionError");
}

function describe({ actor, error }: ActorCrashed): string {
  return `${actor.path} crashed: ${errorMessage(error)}`;
}
