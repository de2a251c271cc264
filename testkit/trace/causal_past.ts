import type { Participant } from "./participants.ts";
import type { TraceEvent } from "./trace.ts";

/** The test's code and its probes count as one participant, as the test reads the probes without a message. */
export function keyOf({ node, name, isTest }: Participant): string {
  return isTest ? node : `${node}\n${name}`;
}

/**
 * The events that led to `failure`: what the failing actor or the test had handled, what the senders of that had handled
 * before, and so on. The actors that took one of `steps` count as involved too. Faults and barriers are always kept.
 */
export function causalPast(all: readonly TraceEvent[], failure: TraceEvent, steps: readonly number[]): TraceEvent[] {
  const events = all.filter(({ index }) => index <= failure.index);
  /** For each participant, the position up to which what it handled matters. */
  const horizons = new Map<string, number>();
  const involve = (key: string, index: number): void => {
    horizons.set(key, Math.max(index, horizons.get(key) ?? -1));
  };
  const horizonOf = (who?: Participant): number => (who && horizons.get(keyOf(who))) ?? -1;
  const tests = new Set(events.flatMap(({ from, to }) => [from?.node ?? [], to?.node ?? []].flat()));
  for (const key of failure.to === undefined ? tests : [keyOf(failure.to)]) involve(key, failure.index);
  for (const { step, to } of events) if (step !== undefined && steps.includes(step)) involve(keyOf(to!), failure.index);

  const past = new Set([failure]);
  for (const event of events.toReversed()) {
    const { kind, index, from, to, origin, handledAt } = event;
    if (kind === "barrier") { for (const key of tests) involve(key, index); }
    if (kind === "call" && index <= horizonOf(from)) involve(keyOf(to!), handledAt!); // the caller got its result
    if ((kind === "dropped" ? index : handledAt ?? Infinity) > horizonOf(to)) continue;
    past.add(event);
    const cause = origin?.participant ?? from;
    if (cause !== undefined) involve(keyOf(cause), origin?.index ?? index);
  }
  return events.filter((event) => {
    if (past.has(event) || event.kind === "fault" || event.kind === "barrier") return true;
    if (event.kind === "dropped") return horizonOf(event.from) >= event.index;
    return (event.kind === "crash" || event.kind === "unhandled") && horizonOf(event.to) >= 0;
  });
}
