import type { ActorRef, Terminated } from "../actor/mod.ts";
import type { Duration } from "../conf/mod.ts";
import { isEqual } from "./equality/equality.ts";
import { collectWhile, expectAll, fishForMany, fishForOne, receiveCount } from "./probe/many_messages.ts";
import { checkClasses, checkFunction, isExactly, isInstance } from "./expectation/message_types.ts";
import type { InstanceOf, MessageClass, Subset, Tagged, TagOf } from "./expectation/message_types.ts";
import * as one from "./probe/one_message.ts";
import type { ExpectOptions, FishingOutcome, ReceiveWhileOptions } from "./expectation/options.ts";
import { inboxOf, ProbeBase } from "./probe/probe_base.ts";
import { read } from "./probe/reader.ts";

/**
 * An actor that queues its messages, of type `M`, for a test to make assertions about. Await each of them. One that
 * fails rejects with an `AssertionError`.
 */
export class TestProbe<M = unknown> extends ProbeBase<M> {
  readonly #inbox = inboxOf(this as ProbeBase);

  /** The next message must be deeply equal to `expected`. */
  expectMsg<T extends M>(expected: T, options?: ExpectOptions): Promise<T> {
    return one.expectEqual(this.#inbox, { method: this.expectMsg, options }, expected);
  }

  /** The next message must have the fields of `subset`, and may have more, at any depth. */
  expectMsgMatching(subset: Subset<M>, options?: ExpectOptions): Promise<M> {
    return one.expectEqual(this.#inbox, { method: this.expectMsgMatching, options }, subset, true);
  }

  /** The next message must satisfy the type guard, which narrows the result. */
  expectMsgSatisfying<T extends M>(predicate: (message: M) => message is T, options?: ExpectOptions): Promise<T>;
  /** The next message must satisfy `predicate`. Returns the message. */
  expectMsgSatisfying(predicate: (message: M) => boolean | Promise<boolean>, options?: ExpectOptions): Promise<M>;
  expectMsgSatisfying(predicate: (message: M) => unknown, options?: ExpectOptions): Promise<M> {
    return one.expectSatisfying(this.#inbox, { method: this.expectMsgSatisfying, options }, predicate);
  }

  /** Returns what `pick` makes of the next message. Undefined means no match. For a predicate, see `expectMsgSatisfying`. */
  expectMsgPF<R>(pick: (message: M) => R, options?: ExpectOptions): Promise<Exclude<Awaited<R>, undefined>> {
    return one.expectPicked(this.#inbox, { method: this.expectMsgPF, options }, pick);
  }

  /** The next message must be an instance of `type`, or of a subclass. */
  expectMsgClass<C extends MessageClass>(type: C, options?: ExpectOptions): Promise<InstanceOf<C>> {
    return one.expectInstance(this.#inbox, { method: this.expectMsgClass, args: [type], options }, [type]);
  }

  /** The next message must have this `type` field. */
  expectMsgType<T extends TagOf<M>>(tag: T, options?: ExpectOptions): Promise<Tagged<M, T>>;
  /** The next message must be an instance of `type`. */
  expectMsgType<C extends MessageClass>(type: C, options?: ExpectOptions): Promise<InstanceOf<C>>;
  expectMsgType(type: string | MessageClass, options?: ExpectOptions): Promise<unknown> {
    return one.expectType(this.#inbox, { method: this.expectMsgType, options }, type);
  }

  /** The next message must be equal to one of `choices`. */
  expectMsgAnyOf<T extends M>(choices: readonly T[], options?: ExpectOptions): Promise<T> {
    return one.expectAnyOf(this.#inbox, { method: this.expectMsgAnyOf, options }, choices);
  }

  /** The next message must be an instance of one of `types`. */
  expectMsgAnyClassOf<C extends MessageClass>(types: readonly C[], options?: ExpectOptions): Promise<InstanceOf<C>> {
    return one.expectInstance(this.#inbox, { method: this.expectMsgAnyClassOf, args: [types], options }, types);
  }

  /** The next messages must be `expected` in any order, duplicates counted. Returns them in the order given. */
  expectMsgAllOf<T extends M>(expected: readonly T[], options?: ExpectOptions): Promise<T[]> {
    const fits = (message: unknown, want: T): boolean => isEqual(want, message, this.#inbox.comparing);
    return expectAll(this.#inbox, { method: this.expectMsgAllOf, options }, expected, fits);
  }

  /** The next messages must be one of exactly each class, in any order. Returns them in the order given. */
  expectMsgAllClassOf<const C extends readonly MessageClass[]>(
    types: C,
    options?: ExpectOptions,
  ): Promise<{ -readonly [K in keyof C]: InstanceOf<C[K]> }> {
    checkClasses(types, "expectMsgAllClassOf");
    return expectAll(this.#inbox, { method: this.expectMsgAllClassOf, options }, types, isExactly);
  }

  /** Like `expectMsgAllClassOf`, but subclasses count. */
  expectMsgAllConformingOf<const C extends readonly MessageClass[]>(
    types: C,
    options?: ExpectOptions,
  ): Promise<{ -readonly [K in keyof C]: InstanceOf<C[K]> }> {
    checkClasses(types, "expectMsgAllConformingOf");
    return expectAll(this.#inbox, { method: this.expectMsgAllConformingOf, options }, types, isInstance);
  }

  /**
   * No message may be queued, or arrive during `window`, which is never scaled. The default is the rest of `within`, or
   * `test.expect-no-message-default` times the timefactor.
   */
  expectNoMsg(window?: Duration, options?: { hint?: string }): Promise<void> {
    return one.expectSilence(this.#inbox, { method: this.expectNoMsg, options }, window);
  }

  /** `ref` must stop, or have stopped. It is watched if need be, and other messages stay queued. */
  expectTerminated(ref: ActorRef, options?: ExpectOptions): Promise<Terminated> {
    return one.expectTermination(this.#inbox, { method: this.expectTerminated, options }, ref, () => this.watch(ref));
  }

  /** The next message, or undefined when none comes in `max`, which is never scaled. */
  receiveOne(max?: Duration): Promise<M | undefined> {
    return one.receiveOptional(this.#inbox, { method: this.receiveOne }, max);
  }

  /** The next `count` messages, which must all arrive within one limit. */
  receiveN(count: number, options?: ExpectOptions): Promise<M[]> {
    return receiveCount(this.#inbox, { method: this.receiveN, options }, count);
  }

  /** Collects what `pick` makes of each message, until a limit or until it gives undefined. That message stays queued. */
  receiveWhile<R>(pick: (message: M) => R, options?: ReceiveWhileOptions): Promise<Exclude<Awaited<R>, undefined>[]> {
    return collectWhile(this.#inbox, { method: this.receiveWhile, options }, pick);
  }

  /** Drops messages until `isWanted` accepts one, and returns that. */
  fishForMessage(isWanted: (message: M) => boolean | Promise<boolean>, options?: ExpectOptions): Promise<M> {
    return fishForOne(this.#inbox, { method: this.fishForMessage, options }, isWanted, "message");
  }

  /** Drops messages until `pick` gives something other than undefined, and returns that. */
  fishForSpecificMessage<R>(pick: (message: M) => R, options?: ExpectOptions): Promise<Exclude<Awaited<R>, undefined>> {
    return fishForOne(this.#inbox, { method: this.fishForSpecificMessage, options }, pick, "value");
  }

  /** Takes messages until `judge` says "complete", and returns those that it did not ignore. */
  fishForMessages(
    judge: (message: M) => FishingOutcome | Promise<FishingOutcome>,
    options?: ExpectOptions,
  ): Promise<M[]> {
    return fishForMany(this.#inbox, { method: this.fishForMessages, options }, judge);
  }

  /** Like `fishForMessages`, but `judge` may return undefined for a message that it does not know, which fails. */
  fishForMessagePF(
    judge: (message: M) => FishingOutcome | undefined | Promise<FishingOutcome | undefined>,
    options?: ExpectOptions,
  ): Promise<M[]> {
    checkFunction(judge, "fishForMessagePF");
    return fishForMany(
      this.#inbox,
      { method: this.fishForMessagePF, options },
      async (message: M) => await judge(message) ?? "fail",
    );
  }

  /** The next message, whatever it is. Unlike `receiveOne`, it fails when none comes. */
  receiveMessage(options?: ExpectOptions): Promise<M> {
    return read(this.#inbox, { method: this.receiveMessage, options }, async (it) => (await it.next()).message as M);
  }

  /** Akka Typed's name for `receiveN`. */
  receiveMessages(count: number, options?: ExpectOptions): Promise<M[]> {
    return receiveCount(this.#inbox, { method: this.receiveMessages, options }, count);
  }

  /** Akka Typed's name for `expectMsg`. */
  expectMessage<T extends M>(expected: T, options?: ExpectOptions): Promise<T> {
    return one.expectEqual(this.#inbox, { method: this.expectMessage, options }, expected);
  }

  /** Akka Typed's name for `expectMsgType`. */
  expectMessageType<T extends TagOf<M>>(tag: T, options?: ExpectOptions): Promise<Tagged<M, T>>;
  /** Akka Typed's name for `expectMsgType`. */
  expectMessageType<C extends MessageClass>(type: C, options?: ExpectOptions): Promise<InstanceOf<C>>;
  expectMessageType(type: string | MessageClass, options?: ExpectOptions): Promise<unknown> {
    return one.expectType(this.#inbox, { method: this.expectMessageType, options }, type);
  }

  /** Akka Typed's name for `expectNoMsg`. */
  expectNoMessage(window?: Duration, options?: { hint?: string }): Promise<void> {
    return one.expectSilence(this.#inbox, { method: this.expectNoMessage, options }, window);
  }
}
