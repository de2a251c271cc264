import { inspect } from "node:util";
import { toMillis } from "../../../conf/duration.ts";
import type { Duration } from "../../../conf/mod.ts";
import type { Actor } from "../../actor.ts";
import type { ActorRef } from "../../actor_ref.ts";
import { isThenable } from "../../util/thenable.ts";
import { CurrentState, StateTimeout, SubscribeTransitions, Transition, UnsubscribeTransitions } from "./messages.ts";
import { NextState, type Step, stepOf } from "./next_state.ts";
import { Subscribers } from "./subscribers.ts";
import { isInstance } from "../../util/is_instance.ts";

const STATE_TIMER = Symbol("state timeout");

type Handler<D> = (message: never, data: D, sender: ActorRef) => unknown;

/** Stays synchronous unless `value` is a promise, so that an FSM with plain handlers is a plain actor. */
function andThen(value: unknown, next: (settled: unknown) => unknown): unknown {
  return isThenable(value) ? value.then(next) : next(value);
}

/**
 * The implementation of an `FSM`, which the testkit reaches through `machineOf`.
 * @internal
 */
export class Machine<S, D> {
  readonly listeners: ((from: S, to: S) => unknown)[] = [];
  fallback: Handler<D> | undefined;
  readonly #actor: Actor;
  readonly #states = new Map<S, { handler: Handler<D>; timeout: number }>();
  #current: { state: S; data: D } | undefined;

  constructor(actor: Actor) {
    this.#actor = actor;
  }

  get state(): S {
    return this.#started().state;
  }

  get data(): D {
    return this.#started().data;
  }

  get isStateTimerActive(): boolean {
    return this.#actor.context.timers.isTimerActive(STATE_TIMER);
  }

  start(state: S, data: D): void {
    this.#current = { state, data };
    this.#armTimer();
    Subscribers.of(this.#actor.self)?.tell(new CurrentState(this.#actor.self, state));
  }

  define(state: S, handler: Handler<D>, timeout: Duration = Infinity): void {
    if (this.#states.has(state)) throw new Error(`Cannot define state ${inspect(state)} twice`);
    this.#states.set(state, { handler, timeout: toMillis(timeout, "stateTimeout") });
    if (this.#current?.state === state) this.#armTimer();
  }

  /** Throws unless `state` has a handler. */
  definitionOf(state: S): { handler: Handler<D> } {
    const definition = this.#states.get(state);
    if (definition !== undefined) return definition;
    const known = [...this.#states.keys()].map((name) => inspect(name)).join(", ") || "none";
    throw new Error(`Cannot enter state ${inspect(state)}: it has no when(…); the states are ${known}`);
  }

  next(kind: Step<S, D>["kind"], state: S): NextState<S, D> {
    return new NextState({ kind, state, data: this.data, replies: [] });
  }

  /** Moves as a `goto` does. The result is a promise when a transition listener is async. */
  setState(state: S, data: D, timeout?: Duration): unknown {
    const next = this.next("goto", state).using(data);
    return this.#follow(stepOf(timeout === undefined ? next : next.forMax(timeout)), undefined);
  }

  receive(message: unknown, sender: ActorRef): unknown {
    const { self } = this.#actor;
    if (isInstance(message, UnsubscribeTransitions)) return Subscribers.of(self)?.remove(message.subscriber);
    if (isInstance(message, SubscribeTransitions)) {
      (Subscribers.of(self) ?? new Subscribers(self)).add(message.subscriber);
      return message.subscriber.tell(new CurrentState(self, this.state), self);
    }
    // Armed before the handler too: if that throws and the actor is resumed, the state must still time out.
    this.#armTimer();
    const offerTo = (handler: Handler<D> | undefined): unknown => handler?.(message as never, this.data, sender);
    const answer = andThen(offerTo(this.definitionOf(this.state).handler), (next) => next ?? offerTo(this.fallback));
    return andThen(answer, (next) => {
      if (next instanceof NextState) return this.#follow(stepOf(next as NextState<S, D>), sender);
      if (next !== undefined) {
        throw new TypeError(`Cannot continue with a ${typeof next}: return goto(…), stay(), stop() or nothing`);
      }
      this.#actor.unhandled(message, sender);
    });
  }

  #follow({ kind, state, data, timeout, replies }: Step<S, D>, sender: ActorRef | undefined): unknown {
    const { self, context } = this.#actor;
    const from = this.state;
    this.definitionOf(state);
    this.#current = { state, data };
    for (const reply of replies) sender?.tell(reply, self);
    if (kind === "stop") return context.stop();
    this.#armTimer(timeout);
    if (kind === "stay") return undefined;
    Subscribers.of(self)?.tell(new Transition(self, from, state));
    return this.listeners.reduce<unknown>((done, listener) => andThen(done, () => listener(from, state)), undefined);
  }

  #armTimer(timeout: number = this.#states.get(this.state)?.timeout ?? Infinity): void {
    const { timers } = this.#actor.context;
    if (timeout === Infinity) timers.cancel(STATE_TIMER);
    else timers.startSingleTimer(STATE_TIMER, new StateTimeout(), timeout);
  }

  #started(): { state: S; data: D } {
    if (this.#current !== undefined) return this.#current;
    throw new Error(`Cannot run ${this.#actor.constructor.name}: call startWith(state, data) in its constructor`);
  }
}
