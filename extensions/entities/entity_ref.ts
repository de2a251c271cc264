// Entities use only what a user's extension can, except here: a ref that is not an actor's needs the system's core.
import { type ActorRef, type AskOptions, recipientOf } from "../../actor/actor_ref.ts";
import { type ActorSystem, coreOf } from "../../actor/actor_system.ts";
import type { ActorPath } from "../../actor/addressing/actor_path.ts";
import type { CallOptions, CallReply, CallRequest, NoOtherFields } from "../../actor/messaging/call.ts";
import { emptyMessageError, type StopMessage } from "../../actor/messaging/messages.ts";
import type { Destination } from "../../actor/messaging/recipient.ts";
import { actorNameOf } from "./names.ts";

/**
 * Reaches one entity, wherever it runs, and starts it if it does not. Unlike an `ActorRef` it cannot be watched or put
 * in a message: send the id.
 */
export interface EntityRef<M = unknown> {
  /** The entity's id. */
  readonly id: string;
  /** Sends `message` without waiting. Messages from one sender arrive in order, and at most once. */
  tell(message: M | StopMessage, sender?: ActorRef): void;
  /** Passes a message on with its original sender, who then gets the reply. */
  forward(message: M, sender: ActorRef): void;
  /** Sends the message that `build` makes around a reply address, and resolves with the first reply. */
  ask<R = unknown>(build: (replyTo: ActorRef<R>) => M, options?: AskOptions): Promise<R>;
  /** Sends `message` and resolves with the first reply to its sender. Rejects with an `AskTimeoutError`. */
  ask<R = unknown>(message: M, options?: AskOptions): Promise<R>;
  /** Sends a message that has a `replyTo`, which is filled in, and resolves with the reply, as `ActorRef.call` does. */
  call<Message, const Request extends CallRequest<Message>>(
    this: EntityRef<Message>,
    request: Request & NoOtherFields<Message, Request>,
    options?: CallOptions,
  ): Promise<CallReply<Message, Request>>;
}

/** What a ref needs from its region. */
interface Router {
  readonly system: ActorSystem;
  readonly ref: ActorRef;
  useActor(id: string): ActorRef | undefined;
  send(id: string, message: unknown, sender: ActorRef | undefined): void;
}

class EntityDestination implements Destination {
  readonly core: Destination["core"];

  constructor(readonly region: Router, readonly id: string) {
    this.core = coreOf(region.system);
  }

  /** Where the entity would be on this node. It names the entity in errors. */
  get path(): ActorPath {
    return this.region.ref.path.child(actorNameOf(this.id));
  }

  deliver(message: unknown, sender: ActorRef | undefined): void {
    this.region.send(this.id, message, sender);
  }
}

/** The class behind `EntityRef`, which documents it. */
export class RegionRef implements EntityRef {
  readonly id: string;
  readonly #region: Router;

  constructor(region: Router, id: string) {
    this.id = id;
    this.#region = region;
  }

  tell(message: unknown, sender?: ActorRef): void {
    if (message === undefined || message === null) throw emptyMessageError(message, this.#viaRegion().path);
    this.#region.send(this.id, message, sender);
  }

  forward(message: unknown, sender: ActorRef): void {
    this.tell(message, sender);
  }

  ask<R>(message: unknown, options?: AskOptions): Promise<R> {
    const to = this.#viaRegion();
    return to.core.asks.send(to, message, options, RegionRef.prototype.ask) as Promise<R>;
  }

  /** A call is much cheaper when it knows its actor from the start. */
  call<R>(request: unknown, options?: CallOptions): Promise<R> {
    const actor = this.#region.useActor(this.id), to = actor === undefined ? this.#viaRegion() : recipientOf(actor);
    return to.core.asks.call(to, request, options, RegionRef.prototype.call) as Promise<R>;
  }

  toString(): string {
    return `Entity[${this.#viaRegion().path}]`;
  }

  #viaRegion(): Destination {
    return new EntityDestination(this.#region, this.id);
  }
}

/** Makes a dead letter that says why, and so fails an ask or a call that waits for the message's reply. */
export function publishDeadLetter(region: Router, message: unknown, sender: ActorRef | undefined, why: string): void {
  coreOf(region.system).deadLetters.publish(message, sender, region.ref, why);
}
