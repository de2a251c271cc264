import { formatDuration } from "../../conf/duration.ts";
import type { Participant } from "./participants.ts";
import type { TraceEvent } from "./trace.ts";

const LONGEST_CYCLE = 24, FEWEST_ROUNDS = 5;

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

/** `text` without what differs from one round or run to the next: numbers, durations and the names of anonymous actors. */
export function shapeOf(text: string): string {
  return text.replace(/\$\w+|-?\d+(\.\d+)?(ms|[smhd]\b)?/g, "#");
}

function withoutTime(line: string): string {
  return line.replace(/^\s*\S+ +/, "");
}

/** Actors that differ only in a number, such as client1 and client2, stay apart. */
function shapeOfLine(line: string): string {
  return withoutTime(line).replace(/^(.*?): (.*)/, (_, who, text) => `${who.replace(/\$\w+/g, "$")}: ${shapeOf(text)}`);
}

function gap(text: string): string {
  return `${"…".padStart(7)}  ${text}`;
}

/** Of a cycle of lines that repeats many times, keeps the first and the last round. A loose repeat may differ in numbers. */
export function foldRepeats(lines: readonly string[], match: "exact" | "loose"): string[] {
  const shapes = lines.map(match === "loose" ? shapeOfLine : withoutTime), folded: string[] = [];
  for (let at = 0; at < lines.length;) {
    let cycle = 0, rounds = 0;
    while (rounds < FEWEST_ROUNDS && ++cycle <= LONGEST_CYCLE) {
      let end = at + cycle;
      while (end < shapes.length && shapes[end] === shapes[end - cycle]) end++;
      rounds = Math.floor((end - at) / cycle);
    }
    if (rounds < FEWEST_ROUNDS) folded.push(lines[at++]);
    else {
      folded.push(...lines.slice(at, at + cycle), gap(`${rounds - 2} more ${cycle === 1 ? "" : "rounds "}like this`));
      at += cycle * (rounds - 1);
    }
  }
  return folded;
}

/** For the lines of a run that never ends, the last of which is its failure: each kind of event in the loop, once. */
export function oneTurn(lines: readonly string[]): string[] {
  const loop = lines.slice(Math.floor(lines.length / 2), -1), seen = new Set<string>();
  const turn = loop.filter((line) => !seen.has(shapeOfLine(line)) && seen.add(shapeOfLine(line)));
  return [...turn, gap("and so on"), ...lines.slice(-1)];
}
