// The assertions about a probe's next message.
import { type ActorRef, Terminated } from "../../actor/mod.ts";
import type { Duration } from "../../conf/mod.ts";
import { diff } from "../equality/diff.ts";
import { isEqual } from "../equality/equality.ts";
import type { Inbox } from "./inbox.ts";
import { listeningTime, unscaled } from "../expectation/limits.ts";
import {
  checkClasses,
  checkFunction,
  checkList,
  hasTag,
  isInstance,
  type MessageClass,
} from "../expectation/message_types.ts";
import { type ProbeCall, read } from "./reader.ts";
import { show, showRef } from "../diagnostics/show.ts";

export function expectEqual<T>(inbox: Inbox, call: ProbeCall, expected: unknown, subset = false): Promise<T> {
  return read(inbox, { ...call, args: [expected] }, async (reader) => {
    const arrival = await reader.next();
    const options = { ...inbox.comparing, subset };
    if (isEqual(expected, arrival.message, options)) return arrival.message as T;
    throw reader.mismatch(arrival, "", { expected, details: [diff(expected, arrival.message, options)] });
  });
}

export function expectAnyOf<T>(inbox: Inbox, call: ProbeCall, choices: readonly unknown[]): Promise<T> {
  checkList(choices, call.method.name);
  const accepts = (message: unknown): boolean => choices.some((choice) => isEqual(choice, message, inbox.comparing));
  return expectThat(inbox, { ...call, args: [choices] }, accepts, "which is none of them");
}

export function expectInstance<T>(inbox: Inbox, call: ProbeCall, types: readonly MessageClass[]): Promise<T> {
  checkClasses(types, call.method.name);
  const accepts = (message: unknown): boolean => types.some((type) => isInstance(message, type));
  return expectThat(inbox, call, accepts, `which is no ${types.map(show).join(" or ")}`);
}

export function expectType<T>(inbox: Inbox, call: ProbeCall, type: MessageClass | string): Promise<T> {
  call = { ...call, args: [type] };
  if (typeof type !== "string") return expectInstance(inbox, call, [type]);
  return expectThat(inbox, call, (message) => hasTag(message, type), `whose type is not ${show(type)}`);
}

export function expectSatisfying<M, T>(inbox: Inbox, call: ProbeCall, predicate: (message: M) => unknown): Promise<T> {
  checkFunction(predicate, call.method.name);
  return expectThat(inbox, call, predicate as (message: unknown) => unknown, "which does not satisfy the predicate");
}

function expectThat<T>(inbox: Inbox, call: ProbeCall, accepts: (message: unknown) => unknown, why: string): Promise<T> {
  return read(inbox, call, async (reader) => {
    const arrival = await reader.next();
    if (await accepts(arrival.message)) return arrival.message as T;
    throw reader.mismatch(arrival, why);
  });
}

export function expectPicked<M, R>(inbox: Inbox, call: ProbeCall, pick: (message: M) => unknown): Promise<R> {
  checkFunction(pick, call.method.name);
  return read(inbox, call, async (reader) => {
    const arrival = await reader.next();
    const picked = await pick(arrival.message as M);
    reader.checkNotFalse(picked, arrival, "For a predicate, use expectMsgSatisfying");
    if (picked !== undefined) return picked as R;
    throw reader.mismatch(arrival, "for which the function returned undefined");
  });
}

export function expectSilence(inbox: Inbox, call: ProbeCall, window: Duration | undefined): Promise<void> {
  const { settings } = inbox.harness;
  const limit = window === undefined
    ? listeningTime(settings, undefined, "expect-no-message-default")
    : unscaled(settings, window, `the window of ${call.method.name}`);
  return read(inbox, { ...call, limit, kind: "window" }, async (reader) => {
    const wasQueued = inbox.first !== undefined;
    if (!wasQueued) reader.checkCanHear();
    const arrival = await reader.poll();
    if (arrival !== undefined) throw reader.mismatch(arrival, wasQueued ? "which was already queued" : "");
    // When the system terminates, probes stop last, so they have received all that its actors sent.
    if (inbox.harness.core.state === "running") reader.checkCanHear();
  });
}

export function receiveOptional<M>(inbox: Inbox, call: ProbeCall, max: Duration | undefined): Promise<M | undefined> {
  const limit = max === undefined ? undefined : unscaled(inbox.harness.settings, max, "the max of receiveOne");
  return read(inbox, { ...call, limit, isFixed: limit !== undefined }, async (reader) => {
    reader.checkCanHearStrictly();
    const arrival = await reader.poll();
    // It has waited out the rest of `within`, which in real time always takes a little longer than that.
    reader.expectation.isWindow = arrival === undefined && limit === undefined;
    return arrival?.message as M | undefined;
  });
}

/** Leaves other messages queued, such as those that the actor sends while it stops. */
export function expectTermination(
  inbox: Inbox,
  call: ProbeCall,
  ref: ActorRef,
  watch: () => void,
): Promise<Terminated> {
  const isItsTerminated = (message: unknown): boolean => message instanceof Terminated && message.actor === ref;
  if (!inbox.queued.some(({ message }) => isItsTerminated(message))) watch();
  return read(inbox, { ...call, args: [ref] }, async (reader) => {
    return (await reader.next(`${showRef(ref)} has not stopped`, isItsTerminated)).message as Terminated;
  });
}
