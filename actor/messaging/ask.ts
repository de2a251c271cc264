import { formatDuration, toMillis } from "../../conf/duration.ts";
import { type ActorRef, type AskOptions, recipientOf } from "../actor_ref.ts";
import { callLater, type Cancellable } from "../runtime/clock.ts";
import { AskTimeoutError, SystemTerminatedError } from "../errors.ts";
import { LinkedList } from "../util/linked_list.ts";
import { aMessageOfKind, emptyMessageError, Failure } from "./messages.ts";
import type { Destination } from "./recipient.ts";
import type { MessagingHost } from "./host.ts";
import { TemporaryRecipient } from "./temporary_recipient.ts";

class PendingAsk extends TemporaryRecipient {
  previousInList: PendingAsk | undefined = undefined;
  nextInList: PendingAsk | undefined = undefined;
  request: unknown = undefined;
  readonly target: Destination;
  readonly reply: Promise<unknown>;
  readonly #pending: LinkedList<PendingAsk>;
  readonly #timer: Cancellable;
  #resolve!: (reply: unknown) => void;
  #reject!: (error: unknown) => void;
  #settled = false;

  constructor(target: Destination, timeout: number, pending: LinkedList<PendingAsk>) {
    super(target.core);
    this.target = target;
    this.reply = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    const { clock, state, settings } = this.core;
    // An actor that asks while the system terminates must still be able to stop in time.
    const grace = state === "running" ? Infinity : settings.terminationTimeout / 2;
    this.#timer = callLater(clock, Math.min(timeout, grace), timeout > grace ? interrupt : expire, this, timeout);
    this.#pending = pending;
    pending.add(this);
  }

  protected accept(message: unknown): void {
    if (message instanceof Failure) return this.fail(message.cause);
    this.#resolve(message);
    this.#finish();
  }

  failBecause(reason: string, kind: new (message: string) => Error = AskTimeoutError): void {
    this.fail(new kind(`Cannot get a reply from ${this.target.path} to ${aMessageOfKind(this.request)}: ${reason}`));
  }

  fail(error: unknown): void {
    this.#reject(error);
    this.#finish();
  }

  #finish(): void {
    if (this.#settled) return;
    this.#settled = true;
    this.#timer.cancel();
    this.#pending.remove(this);
    this.close();
  }
}

function expire(ask: PendingAsk, timeout: number): void {
  ask.failBecause(`no reply in ${formatDuration(timeout)}`);
}

/** Fails an ask at termination, without an unhandled rejection if nobody awaits it. */
function interrupt(ask: PendingAsk): void {
  ask.reply.catch(() => {});
  ask.failBecause("the system terminated", SystemTerminatedError);
}

/** A system's asks that still wait for their reply. */
export class Asks {
  readonly #core: MessagingHost;
  readonly #pending = new LinkedList<PendingAsk>();

  constructor(core: MessagingHost) {
    this.#core = core;
  }

  /** `request` is a message, or a function that builds one around the reply address. Never throws. */
  send(target: Destination, request: unknown, options: AskOptions | undefined): Promise<unknown> {
    let ask: PendingAsk | undefined;
    try {
      if (this.#core.state === "terminated") {
        throw new SystemTerminatedError(`Cannot ask ${target.path}: the system has terminated`);
      }
      ask = new PendingAsk(target, this.timeoutOf(options), this.#pending);
      const message: unknown = typeof request === "function" ? request(ask.ref) : request;
      if (message === undefined || message === null) throw emptyMessageError(message, target.path);
      ask.request = message;
      target.deliver(message, ask.ref);
    } catch (error) {
      if (ask === undefined) return Promise.reject(error);
      ask.fail(error);
    }
    return ask.reply;
  }

  /** The timeout that `options` give, or the configured one, in milliseconds. */
  timeoutOf(options: AskOptions | undefined): number {
    if (options === undefined) return this.#core.settings.askTimeout;
    if (typeof options !== "object") {
      throw new TypeError(`Cannot use ${JSON.stringify(options)} as options: write { timeout: … }`);
    }
    return options.timeout === undefined ? this.#core.settings.askTimeout : toMillis(options.timeout, "timeout");
  }

  /** Fails an ask at once when its own request has become a dead letter, since no reply can come. */
  onDeadLetter(message: unknown, sender: ActorRef, recipient: ActorRef, reason: string): void {
    const ask = recipientOf(sender);
    if (!(ask instanceof PendingAsk) || ask.request !== message) return;
    // A selection has no ref, so its dead letters are recognised by their path object.
    if (ask.target === recipientOf(recipient) || ask.target.path === recipient.path) ask.failBecause(reason);
  }

  /** Rejects every pending ask. */
  failAll(): void {
    this.#pending.toArray().forEach(interrupt);
  }
}
