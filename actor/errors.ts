import { inspect, types } from "node:util";

/** An ask got no reply in time, or its recipient could not take the message. */
export class AskTimeoutError extends Error {
  /** The class name. */
  override name = "AskTimeoutError";
}

/** The actor stopped before it replied to a `call`. If a failure made it stop, that is the `cause`. */
export class ActorStoppedError extends Error {
  /** The class name. */
  override name = "ActorStoppedError";
}

/** An actor called `stash` when its stash already held `stashCapacity` messages. */
export class StashOverflowError extends Error {
  /** The class name. */
  override name = "StashOverflowError";
}

/** `resolveOne` found no actor. */
export class ActorNotFoundError extends Error {
  /** The class name. */
  override name = "ActorNotFoundError";
}

/** An actor's constructor, `preStart` or `postRestart` failed; `cause` is its error. */
export class ActorInitializationError extends Error {
  /** The class name. */
  override name = "ActorInitializationError";
}

/** An actor was sent `Kill`. */
export class ActorKilledError extends Error {
  /** The class name. */
  override name = "ActorKilledError";
}

/** An actor left the `Terminated` of an actor that it watches unhandled. */
export class DeathPactError extends Error {
  /** The class name. */
  override name = "DeathPactError";
}

/** The system terminated before the operation could finish, or had terminated before it began. */
export class SystemTerminatedError extends Error {
  /** The class name. */
  override name = "SystemTerminatedError";
}

/** Actors or extensions outlasted `actor.termination-timeout`. */
export class TerminationTimeoutError extends Error {
  /** The class name. */
  override name = "TerminationTimeoutError";
}

/** The message of whatever was thrown. */
export function errorMessage(error: unknown): string {
  try {
    // Under jest, Node's own errors come from another realm, where `instanceof` fails.
    const message: unknown = error instanceof Error || types.isNativeError(error) ? error.message : error;
    return typeof message === "string" ? message : printThrown(message);
  } catch {
    return printThrown(error); // a revoked proxy, or a getter that throws
  }
}

/** Whatever was thrown, in full. Never throws, since it is called in the middle of supervision. */
export function printThrown(error: unknown): string {
  try {
    return inspect(error);
  } catch {
    return `an unprintable ${typeof error}`;
  }
}
