import { type ActorRef, type AskOptions, recipientOf } from "./actor_ref.ts";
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
export async function gracefulStop<M>(ref: ActorRef<M>, options: GracefulStopOptions<NoInfer<M>> = {}): Promise<void> {
  const recipient = recipientOf(ref);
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
    await recipient.core.asks.send(stopper, options.message ?? PoisonPill, options);
  } finally {
    recipient.removeWatcher(watcher);
  }
}
