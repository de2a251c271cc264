import { formatDuration } from "../../../conf/duration.ts";
import type { ActorRef } from "../../actor_ref.ts";
import type { Cancellable } from "../../runtime/clock.ts";
import { AskTimeoutError } from "../../errors.ts";
import { Failure } from "../../messaging/messages.ts";
import type { SystemCore } from "../../system/system_core.ts";
import { TemporaryRecipient } from "../../messaging/temporary_recipient.ts";
import { isInstance } from "../../util/is_instance.ts";

export type Outcome = { readonly ok: true; readonly reply: unknown } | {
  readonly ok: false;
  readonly error: unknown;
  readonly hasTimedOut?: boolean;
  /** Whether the item became a dead letter before the worker had seen it. */
  readonly wasUndelivered?: boolean;
};

/** One try at one item, and the sender that the worker replies to. The first outcome counts; a late reply is ignored. */
export class Attempt extends TemporaryRecipient {
  readonly item: unknown;
  readonly worker: ActorRef;
  readonly outcome: Promise<Outcome>;
  readonly #open: Map<unknown, Attempt>;
  readonly #timer: Cancellable;
  #resolve!: (outcome: Outcome) => void;

  /** Adds itself to `open`, keyed by its ref, until it has an outcome. */
  constructor(core: SystemCore, worker: ActorRef, item: unknown, timeout: number, open: Map<unknown, Attempt>) {
    super(core);
    this.#open = open.set(this.ref, this);
    this.item = item;
    this.worker = worker;
    this.outcome = new Promise((resolve) => this.#resolve = resolve);
    this.#timer = core.clock.schedule(timeout, () => {
      const why = `no reply in ${formatDuration(timeout)} (itemTimeout); a worker replies to the sender of each item`;
      const error = new AskTimeoutError(`Cannot get an item done by ${worker.path}: ${why}`);
      this.#settle({ ok: false, error, hasTimedOut: true });
    });
  }

  protected accept(reply: unknown): void {
    this.#settle(isInstance(reply, Failure) ? { ok: false, error: reply.cause } : { ok: true, reply });
  }

  fail(error: unknown, wasUndelivered = false): void {
    this.#settle({ ok: false, error, wasUndelivered });
  }

  #settle(outcome: Outcome): void {
    this.#open.delete(this.ref);
    this.#timer.cancel();
    this.#resolve(outcome);
    this.close();
  }
}
