import { inspect } from "node:util";
import { isConsequence } from "../../extensions/test_conductor/errors.ts";

/** What a node tells the test. A node that ends without "passed", "dismissed" or "failed" has failed too. */
export type NodeEvent =
  | { type: "listening"; port: number }
  /** All initial participants have joined, and the node's body begins. */
  | { type: "started" }
  | { type: "step"; name: string; state: "started" | "passed" | "failed" }
  | { type: "failed"; text: string; isConsequence: boolean; step?: string }
  | { type: "dismissed" }
  | { type: "passed" };

const LONGEST_FAILURE = 50_000;

export function failureEvent(error: unknown, step?: string): NodeEvent {
  const text = describe(error).slice(0, LONGEST_FAILURE);
  return { type: "failed", text, isConsequence: isConsequence(error), step };
}

function describe(error: unknown, depth = 0): string {
  if (!(error instanceof Error)) return `Thrown: ${inspect(error)}`;
  // The stack does not follow a message that was added to later.
  const frames = error.stack?.match(/(?:\n {4}at .*)+$/)?.[0] ?? "";
  const inner = error instanceof AggregateError ? error.errors : [];
  const { error: during, suppressed } = error as { error?: unknown; suppressed?: unknown };
  const causes = depth < 5 ? [...inner, suppressed, during, error.cause].filter((one) => one !== undefined) : [];
  return [`${error.name}: ${error.message}${frames}`, ...causes.map((one) => describe(one, depth + 1))]
    .join("\nCaused by: ");
}
