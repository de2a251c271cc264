import type { ActorRef } from "../actor_ref.ts";
import { errorMessage } from "../errors.ts";
import type { Cancellable } from "../runtime/clock.ts";
import type { MessagingHost } from "./host.ts";
import type { Recipient } from "./recipient.ts";
import { RequestTracker } from "./request_tracker.ts";

/** This node does not know the caller's time-out. So that unanswered calls do not pile up, it follows one this long. */
const LONGEST_FOLLOWED = 5 * 60_000;

/** A call from another node, on the node that handles it. Its failure goes back as a `Failure` message. */
export class RemoteCall extends RequestTracker {
  readonly #core: MessagingHost;
  #expiry: Cancellable | undefined = undefined;

  /** `replyTo` is the remote recipient of the reply, which calls `settle` when it is sent one. */
  constructor(replyTo: { readonly core: MessagingHost; readonly ref: ActorRef }) {
    super(replyTo.ref, true);
    this.#core = replyTo.core;
  }

  override addHolder(recipient: Recipient): void {
    const { clock, settings } = this.#core;
    this.#expiry ??= clock.schedule(Math.max(LONGEST_FOLLOWED, settings.askTimeout), () => this.settle());
    super.addHolder(recipient);
  }

  override settle(): void {
    this.#expiry?.cancel();
    super.settle();
  }

  fail(error: unknown): void {
    if (this.isSettled) return;
    this.settle();
    try {
      this.replyTo.fail(error);
    } catch {
      this.replyTo.fail(new Error(errorMessage(error))); // test.serialize-messages refused the error
    }
  }
}
