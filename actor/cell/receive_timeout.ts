import type { ActorRef } from "../actor_ref.ts";
import type { MessagingHost } from "../messaging/host.ts";
import type { Cancellable } from "../runtime/clock.ts";
import { isInstance } from "../util/is_instance.ts";
import { Notice, ReceiveTimeout } from "../messaging/messages.ts";

interface TimedActor {
  readonly self: ActorRef;
  readonly core: MessagingHost;
  notify(notice: Notice, sender: ActorRef): void;
}

/** Sends an actor `ReceiveTimeout` each time that it has been without a message for a while. */
export class ReceiveTimer {
  readonly #cell: TimedActor;
  readonly #idle: number;
  readonly #ignores: ((message: unknown) => unknown) | undefined;
  #isIgnoringMessage = false;
  #timer: Cancellable | undefined;

  constructor(cell: TimedActor, idle: number, ignores: ((message: unknown) => unknown) | undefined) {
    this.#cell = cell;
    this.#idle = idle;
    this.#ignores = ignores;
    this.#restart();
  }

  /** May throw, as `ignores` is the user's. */
  beforeMessage(message: unknown): void {
    if (this.#ignores === undefined || isInstance(message, ReceiveTimeout)) return;
    this.#isIgnoringMessage = Boolean(this.#ignores(message));
  }

  afterMessage(): void {
    if (!this.#isIgnoringMessage) this.#restart();
    this.#isIgnoringMessage = false;
  }

  /** Starts the wait again, which also withdraws a `ReceiveTimeout` that is already queued. */
  #restart(): void {
    const cell = this.#cell;
    this.cancel();
    const timer = this.#timer = cell.core.clock.schedule(this.#idle, () => {
      const message = new ReceiveTimeout(this.#idle);
      cell.core.tap?.timerFired?.(cell.self, message);
      cell.notify(new Notice(() => this.#timer === timer ? message : undefined), cell.core.deadLetters.ref);
    });
  }

  cancel(): void {
    this.#timer?.cancel();
    this.#timer = undefined;
  }
}
