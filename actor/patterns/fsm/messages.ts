import type { ActorRef } from "../../actor_ref.ts";
import { registerMessageClass } from "../../remote/mod.ts";

/** Given to a state's handler when the state has had no message for its time-out. */
export class StateTimeout {
  /** Lets a handler tell it from the members of a tagged union. */
  readonly type = "state-timeout";
}

/** Asks an FSM for a `CurrentState` now, and a `Transition` at each `goto` until `subscriber` stops. */
export class SubscribeTransitions {
  /** Who is told. */
  readonly subscriber: ActorRef;

  /** Makes the request. */
  constructor(subscriber: ActorRef) {
    this.subscriber = subscriber;
  }
}

/** Ends a subscription that `SubscribeTransitions` began. */
export class UnsubscribeTransitions {
  /** Who is no longer told. */
  readonly subscriber: ActorRef;

  /** Makes the request. */
  constructor(subscriber: ActorRef) {
    this.subscriber = subscriber;
  }
}

/** Tells a subscriber the state of an FSM: when it subscribes, and after each restart. */
export class CurrentState<S = unknown> {
  /** The FSM. */
  readonly actor: ActorRef;
  /** Its state. */
  readonly state: S;

  /** Makes the message, for comparing with one that was received. */
  constructor(actor: ActorRef, state: S) {
    this.actor = actor;
    this.state = state;
  }
}

/** Tells a subscriber that an FSM has followed a `goto`. */
export class Transition<S = unknown> {
  /** The FSM. */
  readonly actor: ActorRef;
  /** The state that it left. */
  readonly from: S;
  /** The state that it is in. */
  readonly to: S;

  /** Makes the message, for comparing with one that was received. */
  constructor(actor: ActorRef, from: S, to: S) {
    this.actor = actor;
    this.from = from;
    this.to = to;
  }
}

registerMessageClass(StateTimeout, { name: "troupe.StateTimeout" });
registerMessageClass(SubscribeTransitions, { name: "troupe.SubscribeTransitions" });
registerMessageClass(UnsubscribeTransitions, { name: "troupe.UnsubscribeTransitions" });
registerMessageClass(CurrentState, { name: "troupe.CurrentState" });
registerMessageClass(Transition, { name: "troupe.Transition" });
