import { toMillis } from "../../conf/duration.ts";
import { ActorRef, type AskOptions } from "../actor_ref.ts";
import { SystemTerminatedError } from "../errors.ts";
import { LinkedList } from "../util/linked_list.ts";
import { type CallOptions, withReplyTo } from "./call.ts";
import type { MessagingHost } from "./host.ts";
import type { Entry } from "./message_tap.ts";
import { emptyMessageError } from "./messages.ts";
import { PendingAsk } from "./pending_ask.ts";
import type { Destination } from "./recipient.ts";
import { trackerOf } from "./request_tracker.ts";

const ASK_OPTIONS = ["timeout"];
const CALL_OPTIONS = ["timeout", "signal"];

/**
 * Reading the time for a timer is a large part of a quick ask. So after this many asks, the others of the same turn of
 * the event loop get their timers at the next turn, and only if they still wait then. The count then starts again.
 */
const TIMED_AT_ONCE = 16;

/**
 * A system's asks and calls that still wait for their reply.
 * @internal
 */
export class Asks {
  readonly #core: MessagingHost;
  readonly #pending = new LinkedList<PendingAsk>();
  #timedAtOnce = 0;

  constructor(core: MessagingHost) {
    this.#core = core;
  }

  get hasPending(): boolean {
    return !this.#pending.isEmpty;
  }

  /**
   * `request` is a message, or a function that builds one around the reply address. `entry` is the public method that
   * was called. Never throws.
   */
  send(
    target: Destination,
    request: unknown,
    options: AskOptions | undefined,
    entry: Entry = ActorRef.prototype.ask,
  ): Promise<unknown> {
    let ask: PendingAsk | undefined;
    try {
      ask = this.#open(target, false, options, entry);
      const message: unknown = typeof request === "function" ? request(ask.ref) : request;
      if (message === undefined || message === null) throw emptyMessageError(message, target.path);
      ask.send(message);
    } catch (error) {
      if (ask === undefined) return Promise.reject(error);
      ask.fail(error);
    }
    return ask.reply;
  }

  /** Sends `request` with a `replyTo` added, which is also its sender. Never throws. */
  call(
    target: Destination,
    request: unknown,
    options: CallOptions | undefined,
    entry: Entry = ActorRef.prototype.call,
  ): Promise<unknown> {
    let call: PendingAsk | undefined;
    try {
      call = this.#open(target, true, options, entry);
      if (options?.signal !== undefined) call.abortOn(options.signal);
      call.send(withReplyTo(request, call.ref, target));
    } catch (error) {
      if (call === undefined) return Promise.reject(error);
      call.fail(error);
    }
    return call.reply;
  }

  /** The timeout that `options` give, or the configured one, in milliseconds. */
  timeoutOf(options: AskOptions | undefined): number {
    if (options === undefined) return this.#core.settings.askTimeout;
    if (typeof options !== "object" || options === null) {
      throw new TypeError(
        `Cannot use ${options === null ? options : `a ${typeof options}`} as options: write { timeout: … }`,
      );
    }
    return options.timeout === undefined ? this.#core.settings.askTimeout : toMillis(options.timeout, "timeout");
  }

  /** Fails an ask whose request has become a dead letter, unless another actor still has a copy of it. */
  onDeadLetter(message: unknown, sender: ActorRef, recipient: ActorRef, reason: string): void {
    const tracker = trackerOf(message, sender);
    if (tracker === undefined || tracker.replyTo === recipient) return;
    tracker.message ??= message;
    tracker.undelivered(recipient, reason);
  }

  /** Rejects every pending ask. */
  failAll(): void {
    for (const ask of this.#pending.toArray()) ask.interrupt();
  }

  #open(target: Destination, isCall: boolean, options: AskOptions | undefined, entry: Entry): PendingAsk {
    const core = this.#core, verb = isCall ? "call" : "ask";
    if (core.state === "terminated") {
      throw new SystemTerminatedError(`Cannot ${verb} ${target.path}: the system has terminated`);
    }
    const timeout = this.timeoutOf(options);
    if (options !== undefined && !hasOnlyTimeout(options)) {
      core.strict.checkOptions(options, isCall ? CALL_OPTIONS : ASK_OPTIONS, verb);
    }
    const ask = new PendingAsk(target, isCall, timeout, this.#pending, entry);
    if (this.#timedAtOnce > TIMED_AT_ONCE) return ask;
    ask.startTimer();
    if (this.#timedAtOnce < TIMED_AT_ONCE || core.clock.atNextTurn?.(this.#startLateTimers)) this.#timedAtOnce++;
    return ask;
  }

  readonly #startLateTimers = (): void => {
    this.#timedAtOnce = 0;
    let first: PendingAsk | undefined;
    for (let ask = this.#pending.last; ask !== undefined && !ask.hasTimer; ask = ask.previousInList) first = ask;
    for (let ask = first; ask !== undefined; ask = ask.nextInList) ask.startTimer();
  };
}

function hasOnlyTimeout(options: object): boolean {
  for (const name in options) if (name !== "timeout") return false;
  return true;
}
