// The assertions about several of a probe's messages.
import { diff } from "../equality/diff.ts";
import type { Inbox } from "./inbox.ts";
import { scaled } from "../expectation/limits.ts";
import { checkCount, checkFunction, checkList } from "../expectation/message_types.ts";
import type { ReceiveWhileOptions } from "../expectation/options.ts";
import { pairUp } from "./pairing.ts";
import { type ProbeCall, read, type Reader } from "./reader.ts";
import { countOf, section, show } from "../diagnostics/show.ts";

async function takeUpTo(reader: Reader, count: number): Promise<unknown[]> {
  const messages: unknown[] = [];
  while (messages.length < count) {
    const arrival = await reader.poll();
    if (arrival === undefined) break;
    messages.push(arrival.message);
  }
  return messages;
}

export function receiveCount<T>(inbox: Inbox, call: ProbeCall, count: number): Promise<T[]> {
  checkCount(count, 0, `the count of ${call.method.name}`);
  return read(inbox, { ...call, args: [count] }, async (reader) => {
    const messages = await takeUpTo(reader, count);
    if (messages.length < count) throw reader.timeout(`${messages.length} of ${countOf(count, "message")} arrived`);
    return messages as T[];
  });
}

/** Takes one message for each of `wanted`, in any order, and returns them in the order of `wanted`. */
export function expectAll<W, T>(
  inbox: Inbox,
  call: ProbeCall,
  wanted: readonly W[],
  fits: (message: unknown, want: W) => boolean,
): Promise<T> {
  checkList(wanted, call.method.name);
  return read(inbox, { ...call, args: [wanted] }, async (reader) => {
    const messages = await takeUpTo(reader, wanted.length);
    const { paired, missing, spare } = pairUp(wanted, messages, fits);
    if (missing.length === 0) return paired as T;
    const details = [section("Missing", missing), section("Unexpected", spare)];
    if (messages.length < wanted.length) {
      throw reader.timeout(`${messages.length} of ${countOf(wanted.length, "message")} arrived`, ...details);
    }
    if (missing.length === 1 && typeof missing[0] === "object") {
      details.push(diff(missing[0], spare[0], inbox.comparing));
    }
    const problem = `received ${countOf(spare.length, "unexpected message")}`;
    throw reader.expectation.failure(problem, { details, expected: wanted, actual: messages });
  });
}

export function collectWhile<M, R>(
  inbox: Inbox,
  call: ProbeCall & { options: ReceiveWhileOptions | undefined },
  pick: (message: M) => unknown,
): Promise<R[]> {
  checkFunction(pick, call.method.name);
  const { idle = Infinity, messages = Infinity } = call.options ?? {};
  if (messages !== Infinity) checkCount(messages, 0, "the messages option");
  const idleMillis = scaled(inbox.harness.settings, idle, "idle").millis;
  return read(inbox, { ...call, kind: "window" }, async (reader) => {
    const results: R[] = [];
    reader.checkCanHearStrictly();
    while (results.length < messages) {
      const takenBefore = inbox.lastTaken;
      const arrival = await reader.poll(undefined, idleMillis);
      if (arrival === undefined) break;
      const picked = await pick(arrival.message as M);
      if (picked === undefined) {
        inbox.putBack(arrival, takenBefore);
        break;
      }
      reader.checkNotFalse(picked, arrival, "To collect by a predicate, return the message or undefined");
      results.push(picked as R);
    }
    return results;
  });
}

/** Drops messages until `pick` accepts one. Returns that message, or the value that `pick` gave for it. */
export function fishForOne<M, R>(
  inbox: Inbox,
  call: ProbeCall,
  pick: (message: M) => unknown,
  returns: "message" | "value",
): Promise<R> {
  checkFunction(pick, call.method.name);
  return read(inbox, call, async (reader) => {
    for (let passed = 0;; passed++) {
      const arrival = await reader.next(describeSkipped(passed)), { message } = arrival;
      const picked = await pick(message as M);
      if (returns === "value") reader.checkNotFalse(picked, arrival, "For a predicate, use fishForMessage");
      else if (picked && (typeof picked === "string" || typeof Object(picked).fail === "string")) {
        reader.expectation.checkStrictly(
          `the function returned ${
            typeof picked === "string" ? "a string" : "{ fail }"
          }, which counts as true. Return a boolean, or use fishForMessages for verdicts`,
        );
      }
      if (returns === "value" && picked !== undefined) return picked as R;
      if (returns === "message" && picked) return message as R;
    }
  });
}

export function fishForMany<M>(inbox: Inbox, call: ProbeCall, judge: (message: M) => unknown): Promise<M[]> {
  checkFunction(judge, call.method.name);
  return read(inbox, call, async (reader) => {
    const kept: M[] = [];
    for (let passed = 0;; passed++) {
      const arrival = await reader.next(describeSkipped(passed));
      const outcome = await judge(arrival.message as M);
      if (outcome === "continue-and-ignore") continue;
      kept.push(arrival.message as M);
      if (outcome === "continue") continue;
      if (outcome === "complete") return kept;
      if (outcome === "fail") throw reader.mismatch(arrival, "which the function refused");
      const { fail } = Object(outcome) as { fail?: unknown };
      if (typeof fail === "string") throw reader.mismatch(arrival, `which the function refused: ${fail}`);
      throw new TypeError(
        `Cannot fish on with ${
          show(outcome)
        }: return "complete", "continue", "continue-and-ignore", "fail" or { fail }`,
      );
    }
  });
}

function describeSkipped(passed: number): string {
  return passed === 0 ? "no message arrived" : `${countOf(passed, "message")} arrived, but not the one to end on`;
}
