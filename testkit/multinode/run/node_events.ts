import { inspect } from "node:util";
import { isConsequence } from "../../../extensions/test_conductor/errors.ts";

/**
 * The order in which a report lists failures: a real "cause", then a "barrier" that failed because of another node,
 * then an "aftereffect" on a node that had already finished or was stopped.
 */
export const RANKS = ["cause", "barrier", "aftereffect"] as const;
export type Rank = typeof RANKS[number];

/** What a node tells the test. A node that ends without "passed", "stopped", "crashed" or "failed" has failed too. */
export type NodeEvent =
  | { type: "listening"; port: number }
  /** All initial participants have joined, and the node is about to boot. */
  | { type: "started"; address: string }
  | { type: "step"; name: string; state: "started" | "passed" | "failed" }
  | { type: "failed"; text: string; rank: Rank; step?: string }
  | { type: "stopped" }
  /** It is about to be killed, and is to start again after `downFor` ms. */
  | { type: "crashed"; downFor: number }
  /** It is about to freeze. */
  | { type: "paused"; duration: number }
  | { type: "skewed"; offset: number }
  | { type: "passed" };

const LONGEST_FAILURE = 50_000;

/** Stack frames in Troupe's own machinery, which a report leaves out. */
const INTERNAL_FRAMES = ["../../", "../../../extensions/test_conductor/", "../../../actor/remote/"]
  .map((folder) => new URL(folder, import.meta.url).href).concat("(ext:", "Promise.all (");

export function failureEvent(error: unknown, where: { step?: string; hasFinished?: boolean } = {}): NodeEvent {
  const rank = !isConsequence(error) ? "cause" : where.hasFinished ? "aftereffect" : "barrier";
  return { type: "failed", text: describe(error).slice(0, LONGEST_FAILURE), rank, step: where.step };
}

function describe(error: unknown, depth = 0): string {
  if (!(error instanceof Error)) return `Thrown: ${inspect(error)}`;
  // Take only the frames from the stack: its copy of the message is stale if the message was changed.
  const frames = (error.stack?.match(/(?:\n {4}at .*)+$/)?.[0] ?? "").split(/(?=\n)/)
    .filter((frame) => !INTERNAL_FRAMES.some((place) => frame.includes(place))).join("");
  const inner = error instanceof AggregateError ? error.errors : [];
  const { error: during, suppressed } = error as { error?: unknown; suppressed?: unknown };
  const causes = depth < 5 ? [...inner, suppressed, during, error.cause].filter((one) => one !== undefined) : [];
  return [`${error.name}: ${error.message}${frames}`, ...causes.map((one) => describe(one, depth + 1))]
    .join("\nCaused by: ");
}
