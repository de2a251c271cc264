import { formatDuration } from "../../../conf/duration.ts";
import type { JournalIo } from "../../../extensions/persistence/test_journal.ts";
import { preview } from "../../trace/preview.ts";
import type { TestTime } from "../test_time.ts";
import type { Fault } from "./plan.ts";

/** What a call of a fake, or a write to the test journal, rejects with when a `fail` fault strikes it. */
export class InjectedFaultError extends Error {
  /** The name of the class. */
  override readonly name: string = "InjectedFaultError";
}

export interface SimulatedCallOptions {
  /** With `true`, a call that fails has no effect. With "before-or-after" it may have had its effect. */
  readonly mayFail?: boolean | "before-or-after";
  /** Runs the work at the moment at which the call resolves, so that a crash before that loses it. */
  readonly atomic?: boolean;
}

/** Runs `work` like a call to another service: it takes a little time each way, and faults can slow or fail it. */
export async function simulatedCall<T>(
  time: TestTime,
  name: string,
  work: () => T | PromiseLike<T>,
  { mayFail = false, atomic = false }: SimulatedCallOptions = {},
): Promise<T> {
  const fault = time.faults?.strike(`call ${name}`, mayFail ? ["slow", "fail"] : ["slow"]);
  const mayStrikeReply = !atomic && (fault?.kind === "slow" || mayFail === "before-or-after");
  const strikesReply = mayStrikeReply && fault?.pick([false, true]);
  await travel(time, name, strikesReply ? undefined : fault, "request");
  if (atomic) return await work();
  try {
    return await work();
  } finally {
    await travel(time, name, strikesReply ? fault : undefined, "reply");
  }
}

/** Makes the test journal's reads and writes simulated calls. A write that fails may have been stored. */
export function journalIo(time: TestTime): JournalIo {
  return (kind, persistenceId, effect) =>
    simulatedCall(time, `a journal ${kind} of ${preview(persistenceId)}`, effect, {
      mayFail: kind === "write" && "before-or-after",
    });
}

async function travel(time: TestTime, name: string, fault: Fault | undefined, leg: "request" | "reply"): Promise<void> {
  const when = leg === "reply" ? "after it took effect" : "before it took effect";
  if (fault?.kind === "fail") fault.start({ what: `failed ${name}`, when });
  await time.latency(
    fault?.kind === "slow"
      ? (end) => fault.start({ what: `slowed ${name} by ${formatDuration(fault.duration)}`, when, end })
      : undefined,
  );
  if (fault?.kind === "fail") throw new InjectedFaultError(`An injected fault failed ${name}`);
}
