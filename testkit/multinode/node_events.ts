import { inspect } from "node:util";
import { isConsequence } from "../../extensions/test_conductor/errors.ts";

/**
 * How much a failure explains, most first: it is a "cause", a "barrier" that failed for another node's sake, or an
 * "echo" from a node that had nothing left to do or was stopped.
 */
export const WEIGHTS = ["cause", "barrier", "echo"] as const;
export type Weight = typeof WEIGHTS[number];

/** What a node tells the test. A node that ends without "passed", "dismissed" or "failed" has failed too. */
export type NodeEvent =
  | { type: "listening"; port: number }
  /** All initial participants have joined, and the node's body begins. */
  | { type: "started" }
  | { type: "step"; name: string; state: "started" | "passed" | "failed" }
  | { type: "failed"; text: string; weight: Weight; step?: string }
  | { type: "dismissed" }
  | { type: "passed" };

const LONGEST_FAILURE = 50_000;

/** Frames in these places tell a spec's author nothing. */
const PLUMBING = ["../", "../../extensions/test_conductor/", "../../actor/remote/"]
  .map((folder) => new URL(folder, import.meta.url).href).concat("(ext:", "Promise.all (");

export function failureEvent(error: unknown, where: { step?: string; hasFinished?: boolean } = {}): NodeEvent {
  const weight = !isConsequence(error) ? "cause" : where.hasFinished ? "echo" : "barrier";
  return { type: "failed", text: describe(error).slice(0, LONGEST_FAILURE), weight, step: where.step };
}

function describe(error: unknown, depth = 0): string {
  if (!(error instanceof Error)) return `Thrown: ${inspect(error)}`;
  // The stack does not follow a message that was added to later.
  const frames = (error.stack?.match(/(?:\n {4}at .*)+$/)?.[0] ?? "").split(/(?=\n)/)
    .filter((frame) => !PLUMBING.some((place) => frame.includes(place))).join("");
  const inner = error instanceof AggregateError ? error.errors : [];
  const { error: during, suppressed } = error as { error?: unknown; suppressed?: unknown };
  const causes = depth < 5 ? [...inner, suppressed, during, error.cause].filter((one) => one !== undefined) : [];
  return [`${error.name}: ${error.message}${frames}`, ...causes.map((one) => describe(one, depth + 1))]
    .join("\nCaused by: ");
}
