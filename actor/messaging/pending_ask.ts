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

/** The reply address of an ask, which settles its promise with the first message that it gets. */
export class PendingAsk extends TemporaryRecipient {
  previousInList: PendingAsk | undefined = undefined;
  nextInList: PendingAsk | undefined = undefined;
  readonly reply: Promise<unknown>;
  readonly #target: Destination;
  readonly #pending: LinkedList<PendingAsk>;
  readonly #timer: Cancellable;
  readonly #explain: ExplainError | undefined;
  readonly #resume: ((settle: () => void) => void) | undefined;
  #message: unknown = undefined;
  #tracker: RequestTracker | undefined = undefined;
  #resolve!: (reply: unknown) => void;
  #reject!: (error: unknown) => void;

  constructor(target: Destination, timeout: number, pending: LinkedList<PendingAsk>, entry: Entry) {
    super(target.core);
    this.#target = target;
    this.reply = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    const { clock, state, settings, tap } = this.core;
    this.#explain = tap?.asked?.(this.ref, target, entry);
    this.#resume = clock.continuation?.();
    // An actor that asks while the system terminates must still be able to stop in time.
    const grace = state === "running" ? Infinity : settings.terminationTimeout / 2;
    this.#timer = callLater(clock, Math.min(timeout, grace), timeout > grace ? interrupt : expire, this, timeout);
    this.#pending = pending;
    pending.add(this);
  }

  /** Most plain asks are answered by the actor that was asked, and never need a tracker. */
  get request(): RequestTracker | undefined {
    if (this.#tracker === undefined && !this.isClosed) this.#tracker = this.#createTracker();
    return this.#tracker;
  }

  protected get isCall(): boolean {
    return false;
  }

  send(message: unknown): void {
    const target = this.#target;
    this.#message = message;
    if (!this.isCall && this.#tracker === undefined && isRecipient(target)) return target.deliver(message, this.ref);
    const tracker = this.request;
    if (tracker === undefined) return target.deliver(message, this.ref);
    tracker.message = message;
    tracker.isBeingSent = true;
    target.deliver(message, this.ref);
    tracker.isBeingSent = false;
  }

  protected accept(message: unknown): void {
    if (isInstance(message, Failure)) this.fail(message.cause);
    else this.resolve(message);
  }

  fail(error: unknown): void {
    this.#finish(this.#reject, error);
  }

  /** Fails with an error that the toolkit made. */
  failUnanswered(error: Error): void {
    this.fail(this.#explain?.(error, this.#message) ?? error);
  }

  expire(timeout: number): void {
    this.failUnanswered(new AskTimeoutError(this.#describe(`no reply in ${formatDuration(timeout)}`)));
  }

  /** Fails at termination, without an unhandled rejection if nobody awaits the reply. */
  interrupt(): void {
    if (this.isClosed) return;
    this.reply.catch(() => {});
    this.#reject(new SystemTerminatedError(this.#describe("the system terminated")));
    this.close();
  }

  override close(): void {
    this.#timer.cancel();
    this.#pending.remove(this);
    this.#tracker?.settle();
    super.close();
  }

  protected resolve(reply: unknown): void {
    this.#finish(this.#resolve, reply);
  }

  #finish(settle: (outcome: unknown) => void, outcome: unknown): void {
    if (this.isClosed) return;
    if (this.#resume === undefined) settle(outcome);
    else this.#resume(settle.bind(undefined, outcome));
    this.close();
  }

  #describe(reason: string): string {
    return noReplyText(this.#target.path, this.#message, reason);
  }

  #createTracker(): RequestTracker {
    const tracker = new LocalRequest(this, this.isCall);
    tracker.message = this.#message;
    if (isRecipient(this.#target)) tracker.addHolder(this.#target);
    return tracker;
  }
}

function expire(ask: PendingAsk, timeout: number): void {
  ask.expire(timeout);
}

function interrupt(ask: PendingAsk): void {
  ask.interrupt();
}

/** The reply address of a call. */
export class PendingCall extends PendingAsk {
  #stopListening: (() => void) | undefined = undefined;

  protected override get isCall(): boolean {
    return true;
  }

  protected override get namePrefix(): string {
    return CALL_NAME_PREFIX;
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

  protected override resolve(reply: unknown): void {
    super.resolve(unwrapReply(reply));
  }

  override close(): void {
    this.#stopListening?.();
    super.close();
  }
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
