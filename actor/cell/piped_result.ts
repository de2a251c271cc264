import type { ActorRef } from "../actor_ref.ts";
import type { MessagingHost } from "../messaging/host.ts";
import { emptyMessageError, Failure, Withdrawable } from "../messaging/messages.ts";
import { ACTOR_STOPPED } from "../messaging/request_tracker.ts";

interface PipeOwner {
  readonly self: ActorRef;
  readonly core: MessagingHost;
  notify(notice: Withdrawable, sender: ActorRef): void;
}

/** The outcome of a piped promise. It becomes a message only in the actor's turn, so `build` may use the actor's state. */
class PipedResult extends Withdrawable {
  readonly #owner: PipeOwner;
  readonly #build: () => unknown;

  constructor(owner: PipeOwner, build: () => unknown) {
    super();
    this.#owner = owner;
    this.#build = build;
  }

  open(): unknown {
    const { self, core } = this.#owner;
    const message = this.#message();
    core.tap?.notified?.(self, message, core.deadLetters.ref);
    return message;
  }

  override discard(): void {
    const { self, core } = this.#owner;
    let message: unknown;
    try {
      message = this.#message();
    } catch (error) {
      message = new Failure(error);
    }
    core.deadLetters.publish(message, undefined, self, ACTOR_STOPPED);
  }

  #message(): unknown {
    const message = this.#build();
    if (message === undefined || message === null) throw emptyMessageError(message, this.#owner.self.path);
    return message;
  }
}

/** Queues for `owner` the message that `onValue` or `onError` makes of the outcome of `promise`. */
export function pipeToSelf<T>(
  owner: PipeOwner,
  promise: PromiseLike<T>,
  onValue: (value: T) => unknown,
  onError: (error: unknown) => unknown,
): void {
  const { core } = owner;
  const queue = (build: () => unknown): void => owner.notify(new PipedResult(owner, build), core.deadLetters.ref);
  const work = Promise.resolve(promise);
  core.trackWork(work.then((value) => queue(() => onValue(value)), (error) => queue(() => onError(error))));
}
