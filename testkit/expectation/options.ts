import type { ActorRef } from "../../actor/mod.ts";
import type { Duration } from "../../conf/mod.ts";
import { show } from "../diagnostics/show.ts";

/** Options of every expectation. */
export interface ExpectOptions {
  /** How long to wait, times the timefactor. By default, the rest of `within` or `test.single-expect-default`. */
  max?: Duration;
  /** Added to the failure, to tell this call from similar ones. */
  hint?: string;
}

/** Options of `receiveWhile`. */
export interface ReceiveWhileOptions extends ExpectOptions {
  /** Stops when no message arrives for this long, times the timefactor. */
  idle?: Duration;
  /** Stops after this many messages. */
  messages?: number;
}

/** Options of `awaitCond`, `awaitAssert` and `assertForDuration`. */
export interface PollOptions extends ExpectOptions {
  /** The pause between attempts, which is never scaled. The default is 20 ms. */
  interval?: Duration;
}

/** How long a `within` block may take. */
export interface WithinBounds {
  /** The least, which is never scaled. */
  min?: Duration;
  /** The most, times the timefactor. */
  max: Duration;
  /** Added to the failure. */
  hint?: string;
}

/** Options of `shutdown`. */
export interface ShutdownOptions {
  /** Whether to fail when an actor or an extension does not stop in `actor.termination-timeout`. The default is true. */
  verify?: boolean;
}

/** What `fishForMessages` does with a message. `{ fail }` gives the reason. */
export type FishingOutcome = "complete" | "continue" | "continue-and-ignore" | "fail" | { fail: string };

/** Reacts to a probe's messages. It returns the pilot for the next message, "stop", or nothing to carry on. */
export type AutoPilot<M = unknown> = (
  message: M,
  sender: ActorRef,
) => AutoPilot<M> | "stop" | void | Promise<AutoPilot<M> | "stop" | void>;

const OPTIONS_OF_ASSERTIONS = ["max", "hint", "min", "idle", "messages", "interval"];

/** Refuses unknown options. A common one is `{ timeout }`, as `ask` spells it, which would otherwise have no effect. */
export function checkOptions(options: unknown, method: string): void {
  if (options === undefined) return;
  if (typeof options !== "object" || options === null) {
    throw new TypeError(`Cannot use ${show(options)} as the options of ${method}: write { max: … }`);
  }
  const unknown = Object.keys(options).find((key) => !OPTIONS_OF_ASSERTIONS.includes(key));
  if (unknown === undefined) return;
  throw new TypeError(
    `Cannot use ${show(unknown)} as an option of ${method}: there is none. A time limit is { max: … }`,
  );
}
