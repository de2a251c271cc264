import { ActorPath } from "./actor_path.ts";
import type { ActorRef, AskOptions } from "../actor_ref.ts";
import { ActorNotFoundError, AskTimeoutError } from "../errors.ts";
import { deliverToMatches, type LookupHost, type TreeNode } from "./lookup.ts";
import type { CallOptions, CallReply, CallRequest, NoOtherFields } from "../messaging/call.ts";
import { ActorIdentity, emptyMessageError, Identify, type StopMessage } from "../messaging/messages.ts";
import { HOST } from "../messaging/pipe_to.ts";
import type { Destination } from "../messaging/recipient.ts";

/**
 * The actor that a relative path starts from.
 * @internal
 */
export interface SelectionBase extends TreeNode {
  readonly core: LookupHost;
}

function absolutePath(base: SelectionBase, path: string | ActorPath): ActorPath {
  if (path instanceof ActorPath) return path;
  if (typeof path !== "string") throw new TypeError(`Cannot select a ${typeof path}: pass a string or an ActorPath`);
  if (/^[^/]*:\/\//.test(path)) return ActorPath.parse(path);
  const elements = path.split("/").filter((element) => element !== "" && element !== ".");
  let start = path.startsWith("/") ? base.core.root.path : base.path;
  // Leading ".." are resolved now, so that the selection still works after the actor that made it has stopped.
  for (; elements[0] === ".."; elements.shift()) start = start.parent;
  return start.child(...elements);
}

/** Whichever actors are at a path when a message is sent. The path may hold `*`, `?` and `..`. */
export class ActorSelection<M = unknown> {
  /** The path, wildcards included. */
  readonly path: ActorPath;
  readonly #destination: Destination;

  /** @ignore Use `actorSelection`. */
  constructor(base: SelectionBase, path: string | ActorPath) {
    const { core } = base;
    const pattern = this.path = absolutePath(base, path);
    const deliver = (message: unknown, sender: ActorRef | undefined): void => {
      if (core.remoting !== undefined && !core.isLocal(pattern.address)) {
        core.tap?.sentToRemote?.(pattern, message, sender ?? core.deadLetters.ref);
        core.remoting.sendToSelection(pattern, message, sender);
      } else deliverToMatches(core, pattern, message, sender);
    };
    Object.defineProperty(this, HOST, { value: core });
    this.#destination = { core, path: pattern, deliver };
  }

  /** Sends `message` to every match. With no match it becomes a dead letter. */
  tell(message: M | StopMessage, sender?: ActorRef): void {
    if (message === undefined || message === null) throw emptyMessageError(message, this.path);
    this.#destination.deliver(message, sender);
  }

  /** Passes a message on with its original sender. */
  forward(message: M, sender: ActorRef): void {
    this.tell(message, sender);
  }

  /** Sends the message that `build` makes around a reply address, and resolves with the first reply. */
  ask<R = unknown>(build: (replyTo: ActorRef<R>) => M, options?: AskOptions): Promise<R>;
  /** Sends `message` to every match and resolves with the first reply. */
  ask<R = unknown>(message: M, options?: AskOptions): Promise<R>;
  ask(message: unknown, options?: AskOptions): Promise<unknown> {
    return this.#destination.core.asks.send(this.#destination, message, options, this.ask);
  }

  /** Sends every match a message that has a `replyTo`, as `ActorRef.call` does, and resolves with the first reply. */
  call<Message, const Request extends CallRequest<Message>>(
    this: ActorSelection<Message>,
    request: Request & NoOtherFields<Message, Request>,
    options?: CallOptions,
  ): Promise<CallReply<Message, Request>>;
  call(request: unknown, options?: CallOptions): Promise<unknown> {
    return this.#destination.core.asks.call(this.#destination, request, options, this.call);
  }

  /** The ref of the match, or of the oldest of several. Rejects with an `ActorNotFoundError`. */
  async resolveOne(options?: AskOptions): Promise<ActorRef<M>> {
    const { asks } = this.#destination.core;
    const answer = await asks.send(this.#destination, new Identify(), options, this.resolveOne).catch((cause) => {
      if (!(cause instanceof AskTimeoutError)) throw cause;
      throw new ActorNotFoundError(`Cannot find an actor at ${this.path}: its system did not answer`, { cause });
    });
    if (answer instanceof ActorIdentity && answer.ref !== undefined) return answer.ref;
    throw new ActorNotFoundError(`Cannot find an actor at ${this.path}`);
  }

  /** The path. */
  toString(): string {
    return `ActorSelection[${this.path}]`;
  }
}
