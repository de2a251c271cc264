import { formatDuration } from "../../conf/duration.ts";
import { type ActorRef, type AskOptions, recipientOf } from "../actor_ref.ts";
import { AskTimeoutError, SystemTerminatedError } from "../errors.ts";
import { PoisonPill } from "./messages.ts";
import type { Destination } from "./recipient.ts";

/** Options of {@linkcode gracefulStop}. */
export interface GracefulStopOptions<M> extends AskOptions {
  /** Sent in place of `PoisonPill`, to an actor that stops itself when it has finished. */
  message?: M;
}

/**
 * Stops an actor after the messages that it already has, and resolves once it has stopped. Rejects with an
 * `AskTimeoutError` when it is still there after the timeout.
 */
export function gracefulStop<M>(ref: ActorRef<M>, options: GracefulStopOptions<NoInfer<M>> = {}): Promise<void> {
  const stopped = stopAndWait(ref, options).catch((error) => {
    // As with an ask, termination must not cause an unhandled rejection if nobody awaits this.
    if (error instanceof SystemTerminatedError) stopped.catch(() => {});
    throw error;
  });
  return stopped;
}

async function stopAndWait(ref: ActorRef, options: GracefulStopOptions<unknown>): Promise<void> {
  const recipient = recipientOf(ref);
  const { asks, strict } = recipient.core;
  const timeout = asks.timeoutOf(options);
  strict.checkOptions(options, ["timeout", "message"], "gracefulStop");
  let asker: ActorRef | undefined;
  let hasStopped = false;
  const watcher = {
    watchedTerminated(): void {
      hasStopped = true;
      asker?.tell(true, ref);
    },
  };
  recipient.addWatcher(watcher);
  if (hasStopped) return;
  const stopper: Destination = {
    core: recipient.core,
    get path() {
      return recipient.path;
    },
    deliver(message, sender) {
      asker = sender;
      recipient.deliver(message, undefined);
    },
  };
  try {
    await asks.send(stopper, () => options.message ?? PoisonPill, { timeout }, gracefulStop);
  } catch (error) {
    if (!(error instanceof AskTimeoutError)) throw error;
    throw new AskTimeoutError(`Cannot stop ${ref.path} gracefully: it is still there after ${formatDuration(timeout)}`);
  } finally {
    recipient.removeWatcher(watcher);
  }
}
