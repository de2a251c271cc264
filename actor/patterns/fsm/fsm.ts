import type { Duration } from "../../../conf/mod.ts";
import { Actor } from "../../actor.ts";
import type { ActorRef } from "../../actor_ref.ts";
import { coreOf } from "../../actor_system.ts";
import { Machine } from "./machine.ts";
import type { StateTimeout, SubscribeTransitions, UnsubscribeTransitions } from "./messages.ts";
import type { NextState } from "./next_state.ts";

/** Handles a message in one state. It may be async. Returning nothing leaves the message to `whenUnhandled`. */
export type StateHandler<S, D, M> = (
  message: M | StateTimeout,
  data: D,
  sender: ActorRef,
) => NextState<S, D> | void | Promise<NextState<S, D> | void>;

/** The state, data and state timer of an FSM, for the testkit. */
export let machineOf: <S, D, M>(fsm: FSM<S, D, M>) => Machine<S, D>;

/**
 * An actor that is a finite state machine, with states `S`, data `D` and messages `M`. Its constructor calls
 * `startWith` and one `when` for each state. A restart begins again at the first state.
 */
export abstract class FSM<S, D = undefined, M = unknown>
  extends Actor<M | SubscribeTransitions | UnsubscribeTransitions> {
  readonly #machine: Machine<S, D> = new Machine(this);

  static {
    machineOf = (fsm) => fsm.#machine;
  }

  /** The current state. */
  protected get stateName(): S {
    return this.#machine.state;
  }

  /** The current data. */
  protected get stateData(): D {
    return this.#machine.data;
  }

  /** Sets the first state and its data. */
  protected startWith(state: S, data: D): void {
    this.#machine.start(state, data);
  }

  /** Defines a state. With `stateTimeout`, its handler gets a `StateTimeout` after that long without a message. */
  protected when(state: S, handler: StateHandler<S, D, M>, options: { stateTimeout?: Duration } = {}): void {
    const { strict } = coreOf(this.context.system);
    strict.checkOptions(options, ["stateTimeout"], "when");
    if (typeof handler !== "function") {
      strict.report(`The handler given to when is this ${typeof handler}: pass a function`);
    }
    this.#machine.define(state, handler, options.stateTimeout);
  }

  /** Handles, in every state, the messages for which that state's handler returned nothing. */
  protected whenUnhandled(handler: StateHandler<S, D, M>): void {
    this.#machine.fallback = handler;
  }

  /** Calls `listener`, which may be async, after each `goto`. The state and data are already the new ones. */
  protected onTransition(listener: (from: S, to: S) => unknown): void {
    this.#machine.listeners.push(listener);
  }

  /** Moves to `state`. It is a transition even when that is the current state. */
  protected goto(state: S): NextState<S, D> {
    return this.#machine.next("goto", state);
  }

  /** Remains in the current state, with no transition. */
  protected stay(): NextState<S, D> {
    return this.#machine.next("stay", this.stateName);
  }

  /** Stops the actor. `postStop` can read the last state and data. */
  protected stop(): NextState<S, D> {
    return this.#machine.next("stop", this.stateName);
  }

  /** Sends this FSM `message` once after `delay`, whatever its state by then. Replaces the timer with this name. */
  protected startSingleTimer(name: string, message: M, delay: Duration): void {
    this.context.timers.startSingleTimer(name, message, delay);
  }

  /** Sends this FSM `message` every `interval`, whatever its state. Replaces the timer with this name. */
  protected startPeriodicTimer(name: string, message: M, interval: Duration): void {
    this.context.timers.startPeriodicTimer(name, message, interval);
  }

  /** Cancels a timer. Its message is not received, even if it was already queued. */
  protected cancelTimer(name: string): void {
    this.context.timers.cancel(name);
  }

  /** Whether the timer with this name can still deliver a message. */
  protected isTimerActive(name: string): boolean {
    return this.context.timers.isTimerActive(name);
  }

  /** Fails the start unless there is a first state with a handler. */
  override preStart(): unknown {
    return void this.#machine.definitionOf(this.stateName);
  }

  /** Passes the message to the current state's handler. */
  receive(message: M | SubscribeTransitions | UnsubscribeTransitions, sender: ActorRef): unknown {
    return this.#machine.receive(message, sender);
  }
}
