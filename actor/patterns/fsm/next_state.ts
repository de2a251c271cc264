import { toMillis } from "../../../conf/duration.ts";
import type { Duration } from "../../../conf/mod.ts";

/** @internal */
export interface Step<S, D> {
  readonly kind: "goto" | "stay" | "stop";
  readonly state: S;
  readonly data: D;
  /** Replaces the state's own time-out, once. */
  readonly timeout?: number;
  readonly replies: readonly unknown[];
}

export let stepOf: <S, D>(next: NextState<S, D>) => Step<S, D>;

/** What an FSM does after a message. It comes from `goto`, `stay` or `stop`, and takes effect when it is returned. */
export class NextState<S, D> {
  readonly #step: Step<S, D>;

  static {
    stepOf = (next) => next.#step;
  }

  /** @internal */
  constructor(step: Step<S, D>) {
    this.#step = step;
  }

  /** Replaces the data. */
  using(data: D): NextState<S, D> {
    return new NextState({ ...this.#step, data });
  }

  /** Waits this long for the next message, in place of the state's own time-out. `Infinity` waits for ever. */
  forMax(timeout: Duration): NextState<S, D> {
    return new NextState({ ...this.#step, timeout: toMillis(timeout, "state timeout") });
  }

  /** Sends `reply` to the sender of the current message. */
  replying(reply: unknown): NextState<S, D> {
    return new NextState({ ...this.#step, replies: [...this.#step.replies, reply] });
  }
}
