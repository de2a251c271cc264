import { formatDuration } from "../../conf/duration.ts";
import { AskTimeoutError, SystemTerminatedError } from "../errors.ts";
import { callLater, type Cancellable } from "../runtime/clock.ts";
import { isInstance } from "../util/is_instance.ts";
import type { LinkedList } from "../util/linked_list.ts";
import { CALL_NAME_PREFIX, unwrapReply } from "./call.ts";
import type { Entry, ExplainError } from "./message_tap.ts";
import { Failure } from "./messages.ts";
import { type Destination, isRecipient } from "./recipient.ts";
import { noReplyText, RequestTracker } from "./request_tracker.ts";
import { TemporaryRecipient } from "./temporary_recipient.ts";

type Settle = (outcome: unknown) => void;

/** The functions of the promise that is being made. Passing them this way saves each ask a closure. */
const latest: { resolve: Settle | undefined; reject: Settle | undefined } = { resolve: undefined, reject: undefined };

function keepFunctions(resolve: Settle, reject: Settle): void {
  latest.resolve = resolve;
  latest.reject = reject;
}

/**
 * The reply address of an ask or a call, which settles its promise with the first message that it gets.
 * @internal
 */
export class PendingAsk extends TemporaryRecipient {
  previousInList: PendingAsk | undefined = undefined;
  nextInList: PendingAsk | undefined = undefined;
  readonly reply: Promise<unknown>;
  readonly #resolve: Settle;
  readonly #reject: Settle;
  readonly #target: Destination;
  readonly #isCall: boolean;
  readonly #timeout: number;
  readonly #pending: LinkedList<PendingAsk>;
  readonly #explain: ExplainError | undefined;
  readonly #resume: ((settle: () => void) => void) | undefined;
  #timer: Cancellable | undefined = undefined;
  #message: unknown = undefined;
  #tracker: RequestTracker | undefined = undefined;
  #stopListening: (() => void) | undefined = undefined;

  /** It is in `pending` until it is closed. Follow this with `startTimer`. */
  constructor(target: Destination, isCall: boolean, timeout: number, pending: LinkedList<PendingAsk>, entry: Entry) {
    super(target.core);
    this.reply = new Promise(keepFunctions);
    this.#resolve = latest.resolve!;
    this.#reject = latest.reject!;
    latest.resolve = latest.reject = undefined;
    this.#target = target;
    this.#isCall = isCall;
    this.#timeout = timeout;
    this.#pending = pending;
    this.#explain = this.core.tap?.asked?.(this.ref, target, entry);
    this.#resume = this.core.clock.continuation?.();
    pending.add(this);
  }

  get hasTimer(): boolean {
    return this.#timer !== undefined;
  }

  startTimer(): void {
    const { clock, state, settings } = this.core, timeout = this.#timeout;
    // An actor that asks while the system terminates must still be able to stop in time.
    const grace = state === "running" ? Infinity : settings.terminationTimeout / 2;
    this.#timer = callLater(clock, Math.min(timeout, grace), timeout > grace ? interrupt : expire, this, timeout);
  }

  /** Throws the signal's reason if it has already been aborted. */
  abortOn(signal: AbortSignal): void {
    if (typeof signal?.addEventListener !== "function") {
      throw new TypeError("Cannot use this value as signal: pass an AbortSignal, such as controller.signal");
    }
    if (signal.aborted) throw signal.reason;
    const abort = (): void => this.fail(signal.reason);
    signal.addEventListener("abort", abort);
    this.#stopListening = () => signal.removeEventListener("abort", abort);
  }

  /** It is made on first use, since most plain asks are answered by the actor that was asked. */
  get request(): RequestTracker {
    if (this.#tracker !== undefined) return this.#tracker;
    const tracker = this.#tracker = new LocalRequest(this, this.#isCall);
    tracker.message = this.#message;
    if (this.isClosed) tracker.settle();
    else if (isRecipient(this.#target)) tracker.addHolder(this.#target);
    return tracker;
  }

  protected override get namePrefix(): string {
    return this.#isCall ? CALL_NAME_PREFIX : super.namePrefix;
  }

  send(message: unknown): void {
    const target = this.#target;
    this.#message = message;
    if (!this.#isCall && this.#tracker === undefined && isRecipient(target)) return target.deliver(message, this.ref);
    const tracker = this.request;
    tracker.message = message;
    tracker.isBeingSent = true;
    target.deliver(message, this.ref);
    tracker.isBeingSent = false;
  }

  protected accept(message: unknown): void {
    if (typeof message !== "object") this.#finish(this.#resolve, message);
    else if (isInstance(message, Failure)) this.fail(message.cause);
    else this.#finish(this.#resolve, this.#isCall ? unwrapReply(message) : message);
  }

  fail(error: unknown): void {
    this.#finish(this.#reject, error);
  }

  /** Fails with an error that the toolkit made. */
  failUnanswered(error: Error): void {
    this.fail(this.#explain?.(error, this.#message) ?? error);
  }

  expire(): void {
    this.failUnanswered(new AskTimeoutError(this.#describe(`no reply in ${formatDuration(this.#timeout)}`)));
  }

  /** Fails at termination, without an unhandled rejection if nobody awaits the reply. */
  interrupt(): void {
    if (this.isClosed) return;
    this.reply.catch(() => {});
    this.#reject(new SystemTerminatedError(this.#describe("the system terminated")));
    this.close();
  }

  override close(): void {
    this.#timer?.cancel();
    this.#pending.remove(this);
    this.#tracker?.settle();
    this.#stopListening?.();
    super.close();
  }

  #finish(settle: Settle, outcome: unknown): void {
    if (this.isClosed) return;
    if (this.#resume === undefined) settle(outcome);
    else this.#resume(settle.bind(undefined, outcome));
    this.close();
  }

  #describe(reason: string): string {
    return noReplyText(this.#target.path, this.#message, reason);
  }
}

function expire(ask: PendingAsk): void {
  ask.expire();
}

function interrupt(ask: PendingAsk): void {
  ask.interrupt();
}

class LocalRequest extends RequestTracker {
  readonly #ask: PendingAsk;

  constructor(ask: PendingAsk, isCall: boolean) {
    super(ask.ref, isCall);
    this.#ask = ask;
  }

  fail(error: unknown): void {
    this.#ask.fail(error);
  }

  override failUnanswered(error: Error): void {
    this.#ask.failUnanswered(error);
  }
}
