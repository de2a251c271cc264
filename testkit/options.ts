import type { ActorRef } from "../actor/mod.ts";
import type { Duration } from "../conf/mod.ts";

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
