import type { ActorRef, AskOptions } from "../actor_ref.ts";
import type { ActorPath } from "../addressing/actor_path.ts";

/**
 * Where the reply to a `call` goes. Give a message a `replyTo` of this type to make it callable. Any ref that accepts
 * `T`, such as a probe's, can stand for one.
 */
export interface ReplyTo<T> {
  // Properties and not methods, because the compiler checks only those strictly.
  /** Resolves the call with `reply`. */
  readonly tell: (reply: T) => void;
  /** Rejects the call with `error`. */
  readonly fail: (error: unknown) => void;
}

/** Options of `call`. */
export interface CallOptions extends AskOptions {
  /** Rejects the call with the signal's reason. A message that was already sent is still handled. */
  signal?: AbortSignal;
}

/**
 * The variants of the message type `M` that have a `replyTo`.
 * @internal
 */
export type CallableVariants<M> = M extends { readonly replyTo?: ReplyTo<never> }
  ? "replyTo" extends keyof M ? M : never
  : never;

/**
 * Each variant of `M` without its `replyTo`.
 * @internal
 */
export type WithoutReplyTo<M> = { [K in keyof M as Exclude<K, "replyTo">]: M[K] };

/**
 * What `call` accepts from a ref for messages of type `M`. An untyped ref accepts any object.
 * @internal
 */
export type CallRequest<M> = unknown extends M ? object : WithoutReplyTo<CallableVariants<M>>;

/**
 * The variants of `M` that the request `Q` fits.
 * @internal
 */
export type Fitting<M, Q> = M extends unknown ? Q extends WithoutReplyTo<M> ? M : never : never;

/**
 * The variants of `M` that the request `Q` may be. One whose tag is a union fits no single variant, and may be any.
 * @internal
 */
export type Requested<M, Q> = [Fitting<CallableVariants<M>, Q>] extends [never] ? CallableVariants<M>
  : Fitting<CallableVariants<M>, Q>;

/**
 * The type that the reply address `R` accepts.
 * @internal
 */
export type Accepted<R> = R extends ActorRef<infer T> ? T : R extends ReplyTo<infer T> ? T : never;

/**
 * The reply to the request `Q`, from an actor for messages of type `M`.
 * @internal
 */
export type CallReply<M, Q> = unknown extends M ? unknown
  : Requested<M, Q> extends infer V ? V extends { readonly replyTo?: infer R } ? Accepted<R> : never
  : never;

/**
 * The fields of any variant of `M`.
 * @internal
 */
export type FieldOf<M> = M extends unknown ? keyof M : never;

/**
 * Refuses the fields of `Q` that its message does not have, which the compiler does not check for a type parameter.
 * @internal
 */
export type NoOtherFields<M, Q> = unknown extends M ? unknown
  : { [K in Exclude<keyof Q, Exclude<FieldOf<Requested<M, Q>>, "replyTo">>]?: never };

/** Starts the name of a call's reply address, by which another node knows that a message is a call. */
export const CALL_NAME_PREFIX = "call$";

/** Whether `path` is the reply address of a call. */
export function isCallPath({ elements }: ActorPath): boolean {
  return elements.length === 2 && elements[0] === "temp" && elements[1].startsWith(CALL_NAME_PREFIX);
}

/** The message of a call: a copy of `request` with `replyTo`. */
export function withReplyTo(request: unknown, replyTo: ActorRef, target: { readonly path: ActorPath }): object {
  if (typeof request !== "object" || request === null || Array.isArray(request)) {
    const kind = Array.isArray(request) ? "an array" : request ? `a ${typeof request}` : `${request}`;
    throw new TypeError(`Cannot call ${target.path} with ${kind}: pass the message as an object, without its replyTo`);
  }
  const message = { ...request, replyTo };
  const prototype = Object.getPrototypeOf(request);
  return prototype === Object.prototype ? message : Object.setPrototypeOf(message, prototype);
}

const EMPTY_REPLY = "troupe.empty-reply";

/** A call's reply may be null or undefined, but a message may not, so those travel as this object. */
export function wrapEmptyReply(reply: null | undefined): object {
  return { type: EMPTY_REPLY, isNull: reply === null };
}

/** Undoes `wrapEmptyReply`. Any other reply is returned as it is. */
export function unwrapReply(reply: unknown): unknown {
  if (typeof reply !== "object" || (reply as { type?: unknown }).type !== EMPTY_REPLY) return reply;
  return (reply as { isNull?: unknown }).isNull ? null : undefined;
}
