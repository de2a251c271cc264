import { DeadLetter } from "../../actor/mod.ts";
import { isEqual } from "../equality/equality.ts";
import { type Call, expect } from "../expectation/expectation.ts";
import type { Harness } from "./harness.ts";
import { maximum } from "../expectation/limits.ts";
import { checkClasses, isInstance, type MessageClass } from "../expectation/message_types.ts";
import type { ExpectOptions } from "../expectation/options.ts";

export function mute({ core }: Harness, types: readonly MessageClass[]): void {
  checkClasses(types, "muteDeadLetters");
  core.deadLetters.muted.push((message) => types.length === 0 || types.some((type) => isInstance(message, type)));
}

export function awaitDeadLetter(
  harness: Harness,
  call: Call & { options?: ExpectOptions },
  expected: unknown,
): Promise<DeadLetter> {
  const { incidents, settings, core: { eventStream, strict } } = harness;
  const isClass = typeof expected === "function";
  if (isClass) checkClasses([expected], "expectDeadLetter");
  const limit = maximum(settings, call.options?.max, "single-expect-default");
  const fits = ({ message }: DeadLetter): boolean =>
    expected === undefined ||
    (isClass ? isInstance(message, expected as MessageClass) : isEqual(expected, message, { strict }));
  return expect(
    harness,
    { ...call, args: expected === undefined ? [] : [expected] },
    (expectation) =>
      new Promise((resolve, reject) => {
        const claim = (event: unknown): boolean => {
          if (!(event instanceof DeadLetter) || incidents.expected.has(event) || !fits(event)) return false;
          incidents.expected.add(event);
          eventStream.unsubscribe(claim);
          resolve(event);
          return true;
        };
        if (incidents.recent.toArray().some(claim)) return;
        eventStream.subscribe(claim, DeadLetter);
        expectation.onEnd(() => eventStream.unsubscribe(claim));
        expectation.limit = limit;
        expectation.after(limit.millis, () => reject(expectation.timeout("there was no such dead letter")));
      }),
  );
}
