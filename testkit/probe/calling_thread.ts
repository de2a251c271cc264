import type { Cell } from "../../actor/cell/cell.ts";
import { runDetached } from "../../actor/runtime/async_context.ts";
import type { Dispatcher, Runnable } from "../../actor/runtime/dispatcher.ts";

/** Without a limit, `tell` would never return for an actor that keeps sending to itself. */
const MOST_STEPS_IN_A_ROW = 100_000;

/** Runs one actor inside the call that gave it work. */
class CallingThreadDispatcher implements Dispatcher {
  readonly #overflow: Dispatcher;
  #isRunning = false;

  constructor(overflow: Dispatcher) {
    this.#overflow = overflow;
  }

  dispatch(runnable: Runnable): void {
    if (this.#isRunning) return this.#overflow.dispatch(runnable);
    this.#isRunning = true;
    runDetached(() => runnable.run(MOST_STEPS_IN_A_ROW));
    this.#isRunning = false;
  }

  close(): void {}
}

/** Starts a new cell, which from now on handles each message before `tell` returns. */
export function startOnCallingThread(cell: Cell): void {
  cell.dispatcher = new CallingThreadDispatcher(cell.core.dispatcher);
  cell.wake();
}
