import type { Machine } from "../actor/patterns/fsm/machine.ts";
import { type FSM, machineOf } from "../actor/patterns/fsm/fsm.ts";
import type { Duration } from "../conf/mod.ts";
import type { ActorSystem } from "../extensions/actor_system.ts";
import { type MessageOf, type TestActorOptions, TestActorRef } from "./test_actor_ref.ts";

/** A `TestActorRef` for an `FSM` with states `S` and data `D`, which a test can read and set. */
export class TestFSMRef<S, D, A extends FSM<S, D> = FSM<S, D>> extends TestActorRef<A, MessageOf<A>> {
  /** Creates and starts the machine. The third argument is its name, or the options. */
  constructor(
    system: ActorSystem,
    props: (new () => A & FSM<S, D>) | (() => A & FSM<S, D>),
    name?: string | TestActorOptions,
    options?: TestActorOptions,
  ) {
    super(system, props, name, options);
  }

  /** The current state. */
  get stateName(): S {
    return this.#machine.state;
  }

  /** The current data. */
  get stateData(): D {
    return this.#machine.data;
  }

  /** Whether a `StateTimeout` is due unless a message comes first. */
  get isStateTimerActive(): boolean {
    return this.#machine.isStateTimerActive;
  }

  /**
   * Moves at once, as a `goto` does: listeners and subscribers are told. Without `data`, the data stays. `timeout` is in
   * place of the state's own. The promise matters only when a transition listener is async.
   */
  setState(state: S, data: D = this.stateData, options: { timeout?: Duration } = {}): Promise<void> {
    return Promise.resolve(this.#machine.setState(state, data, options.timeout)).then(() => {});
  }

  /** Whether the timer with this name can still deliver a message. */
  isTimerActive(name: string): boolean {
    return this.underlyingActor.context.timers.isTimerActive(name);
  }

  /** Starts a timer, as the machine's own method of this name does. */
  startSingleTimer(name: string, message: MessageOf<A>, delay: Duration): void {
    this.underlyingActor.context.timers.startSingleTimer(name, message, delay);
  }

  /** Starts a repeating timer, as the machine's own method of this name does. */
  startPeriodicTimer(name: string, message: MessageOf<A>, interval: Duration): void {
    this.underlyingActor.context.timers.startPeriodicTimer(name, message, interval);
  }

  /** Cancels the timer with this name, if there is one. */
  cancelTimer(name: string): void {
    this.underlyingActor.context.timers.cancel(name);
  }

  get #machine(): Machine<S, D> {
    return machineOf(this.underlyingActor);
  }
}
