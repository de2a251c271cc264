import { Actor } from "./actor.ts";
import type { ActorRef } from "./actor_ref.ts";
import { Behavior, BehaviorActor } from "./behaviors.ts";
import type { SupervisorStrategy } from "./supervision/supervisor_strategy.ts";

/** The recipe for an actor, used again at each restart: a class, a factory or a behavior. */
export type Props<M = unknown> = (new () => Actor<M>) | (() => Actor<M> | Behavior<M>) | Behavior<M>;

/** Options of `actorOf`. */
export interface ActorOptions {
  /** Unique among the parent's living children. By default one is generated. */
  name?: string;
  /** The most messages that may wait. Those that arrive beyond it become dead letters. The default is no limit. */
  mailboxCapacity?: number;
  /** The most messages in the stash. Beyond it, `stash` throws a `StashOverflowError`. The default is no limit. */
  stashCapacity?: number;
  /** Supervises this actor in place of its parent's `supervisorStrategy`. */
  supervision?: SupervisorStrategy;
  /**
   * Is offered each message that would become a dead letter because this actor has stopped, in order: those in its
   * stash and its mailbox, then later ones. Return true to take the message, for example for a successor. A `call`
   * then goes on waiting for its reply.
   */
  onUndelivered?: (message: unknown, sender: ActorRef, recipient: ActorRef) => boolean;
}

/** Throws unless `props` could be a recipe for an actor. */
export function checkProps(props: unknown): void {
  if (typeof props === "function" || props instanceof Behavior) return;
  throw new TypeError(
    `Cannot create an actor from ${props === undefined ? props : `this ${typeof props}`}: ` +
      "pass a class that extends Actor, a function that returns a new one, or a Behavior",
  );
}

/** Creates an instance from `props`. The caller checks the result, since a factory can return anything. */
export function instantiate(props: Props): unknown {
  if (typeof props !== "function") return new BehaviorActor(props);
  if (props.prototype instanceof Actor) return new (props as new () => Actor)();
  const made = (props as () => unknown)();
  return made instanceof Behavior ? new BehaviorActor(made) : made;
}
