import type { Duration } from "../../conf/mod.ts";
import { type Call, type Evidence, expect, type Expectation } from "../expectation/expectation.ts";
import type { Arrival, Inbox, Waiter } from "./inbox.ts";
import { type Limit, maximum } from "../expectation/limits.ts";
import { section } from "../diagnostics/show.ts";

const anyMessage = (): boolean => true;

/** One expectation's access to a probe's queue, under one limit. */
export class Reader {
  readonly inbox: Inbox;
  readonly expectation: Expectation;
  /** Once the limit has run out, only the messages up to this number count. */
  #latest = Infinity;
  #waiter: Waiter | undefined;

  constructor(inbox: Inbox, expectation: Expectation, limit: Limit, isFixed = false) {
    this.inbox = inbox;
    this.expectation = expectation;
    expectation.limit = limit;
    expectation.onEnd(() => inbox.waiters.delete(this.#waiter!));
    expectation.after(limit.millis, () => this.#expire(), isFixed ? "limit" : undefined);
  }

  /** The next message, or undefined when the limit runs out or `idle` ms pass without one. */
  poll(wants: Waiter["wants"] = anyMessage, idle = Infinity): Promise<Arrival | undefined> {
    const { inbox, expectation } = this;
    if (expectation.state !== "pending") return new Promise(() => {});
    const queued = inbox.take(wants, this.#latest);
    if (queued !== undefined || this.#latest !== Infinity) return Promise.resolve(queued);
    return new Promise((resolve) => {
      const take = (arrival?: Arrival): void => {
        inbox.waiters.delete(waiter);
        idleTimer?.cancel();
        resolve(arrival);
      };
      const waiter = this.#waiter = { wants, take };
      const idleTimer = idle === Infinity ? undefined : expectation.after(idle, take);
      inbox.waiters.add(waiter);
    });
  }

  /** The next message. `progress` is what a time-out says. */
  async next(progress = "no message arrived", wants?: Waiter["wants"]): Promise<Arrival> {
    const arrival = await this.poll(wants);
    if (arrival === undefined) throw this.timeout(progress);
    return arrival;
  }

  timeout(progress: string, ...details: string[]): Error {
    const { inbox } = this;
    const { causes, error } = inbox.harness.incidents.explain(inbox.ref, inbox.lastTaken?.incidentMark ?? 0);
    const elsewhere = inbox.others.filter((other) => other.first !== undefined);
    const waiting = (other: Inbox): string => `${other.subject} has ${other.describe(other.first!)}`;
    return this.expectation.timeout(progress, {
      details: [
        causes.join("\n"),
        ...details,
        inbox.describeHistory(),
        section("Queued elsewhere", elsewhere, waiting),
      ],
      ...error === undefined ? {} : { cause: error },
    });
  }

  /** The failure for a message that is not the one that was expected. */
  mismatch(arrival: Arrival, why: string, { details = [], ...fields }: Evidence = {}): Error {
    const { inbox } = this;
    return this.expectation.failure(`received ${inbox.describe(arrival)}${why && `, ${why}`}`, {
      actual: arrival.message,
      ...fields,
      details: [...details, inbox.history.total > 1 ? inbox.describeHistory() : undefined],
    });
  }

  /** Fails a check of silence if the probe has stopped, since what is sent to it then is a dead letter. */
  checkCanHear(): void {
    if (this.inbox.isStopped) throw this.expectation.failure(this.#whyDeaf());
  }

  /** The same for an assertion that passes with or without messages, when it is about to wait for one. */
  checkCanHearStrictly(): void {
    const { inbox, expectation } = this;
    if (inbox.isStopped && !inbox.first && expectation.limit!.millis > 0) expectation.checkStrictly(this.#whyDeaf());
  }

  #whyDeaf(): string {
    const reason = this.inbox.harness.core.state === "running" ? "the probe has stopped" : "the system has terminated";
    return `${reason}, so no message could arrive`;
  }

  /** `false` is a value like any other, but is usually meant as a refusal. */
  checkNotFalse(picked: unknown, arrival: Arrival, remedy: string): void {
    if (picked !== false || arrival.message === false) return;
    this.expectation.checkStrictly(`the function returned false, but only undefined means no match. ${remedy}`, {
      details: [`The message was ${this.inbox.describe(arrival)}.`],
    });
  }

  #expire(): void {
    this.#latest = this.inbox.history.total;
    this.#waiter?.take(undefined);
  }
}

/** A call of one of a probe's assertions. */
export interface ProbeCall extends Omit<Call, "subject" | "options"> {
  readonly options?: { readonly max?: Duration; readonly hint?: string };
  /** Overrides the limit from the options, the enclosing block and the config. */
  readonly limit?: Limit;
  /** Whether injected faults leave the limit as it is. */
  readonly isFixed?: boolean;
}

/** Runs an assertion on a probe's messages. */
export function read<T>(inbox: Inbox, call: ProbeCall, body: (reader: Reader) => Promise<T>): Promise<T> {
  const { harness, subject, ref: probe } = inbox;
  const limit = call.limit ?? maximum(harness.settings, call.options?.max, "single-expect-default");
  return expect(harness, { ...call, subject, probe }, async (expectation) => {
    const result = await body(new Reader(inbox, expectation, limit, call.isFixed));
    harness.crashes.acknowledge(result);
    return result;
  });
}
