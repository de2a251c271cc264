import type { Cancellable } from "../../runtime/clock.ts";
import type { RemotingContext } from "../context.ts";

/** Decides when to connect to one peer: at once, or after a wait that doubles with each failure in a row. */
export class Reconnector {
  readonly #node: RemotingContext;
  readonly #connect: () => void;
  #failures = 0;
  #dueAt = 0;
  #timer: Cancellable | undefined;

  constructor(node: RemotingContext, connect: () => void) {
    this.#node = node;
    this.#connect = connect;
  }

  /** Connects now or when the wait is over. */
  request(): void {
    if (this.#timer !== undefined) return;
    const { clock } = this.#node.core, wait = this.#dueAt - clock.now();
    if (wait > 0) this.#timer = clock.schedule(wait, () => this.skipWait());
    else this.#connect();
  }

  /** Ends the wait, and connects if that was requested. */
  skipWait(): void {
    const wasRequested = this.#timer !== undefined;
    this.cancel();
    this.#dueAt = 0;
    if (wasRequested) this.#connect();
  }

  cancel(): void {
    this.#timer?.cancel();
    this.#timer = undefined;
  }

  opened(): void {
    this.#failures = 0;
  }

  /** A connection has ended, or could not be made. */
  closed(): void {
    const { core, settings } = this.#node;
    const backoff = Math.min(settings.minBackoff * 2 ** this.#failures++, settings.maxBackoff);
    // The spread keeps the nodes that lost one peer from all coming back at the same moment.
    this.#dueAt = core.clock.now() + backoff * (1 - core.random() / 4);
  }
}
