import { formatDuration } from "../../conf/duration.ts";
import type { Participant } from "./participants.ts";
import type { TraceEvent } from "./trace.ts";

/** One line for each event. Participants are named with their node only when there are several nodes. */
export function traceLines(events: readonly TraceEvent[]): string[] {
  const nodes = new Set(events.flatMap(({ from, to }) => [from?.node ?? [], to?.node ?? []].flat()));
  const name = (participant: Participant): string =>
    nodes.size > 1 ? `${participant.node}:${participant.name}` : participant.name;
  return events.map(({ kind, time, text, from, to }) => {
    const place = from && to ? `${name(from)} -> ${name(to)}` : to ? name(to) : "";
    const label = kind === "message" ? "" : kind === "failure" ? "FAILED" : kind;
    return `${formatDuration(time).padStart(7)}  ${[place, label].filter((part) => part !== "").join(" ")}: ${text}`;
  });
}
