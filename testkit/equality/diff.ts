import { ABSENT, type CompareOptions, type Difference, differences } from "./equality.ts";
import { indent, show } from "../diagnostics/show.ts";

const MOST_DIFFERENCES = 10;
const CONTEXT_IN_TEXT = 40;
const PATH_ENDS = 100;

/** Each place where the values differ, with what was expected and what was received there. */
export function diff(expected: unknown, actual: unknown, options?: CompareOptions): string {
  const found = differences(expected, actual, { ...options, most: MOST_DIFFERENCES + 1 });
  const parts = found.slice(0, MOST_DIFFERENCES).map(describe);
  if (found.length > parts.length) parts.push("(and more)");
  return `Diff (- expected, + received):\n${indent(parts.join("\n"))}`;
}

function describe({ path, expected, actual, note }: Difference): string {
  const skipped = Math.max(0, commonPrefixLength(expected, actual) - CONTEXT_IN_TEXT);
  const side = (sign: string, value: unknown): string[] =>
    value === ABSENT ? [] : [`${sign} ${skipped > 0 ? `…${show((value as string).slice(skipped))}` : show(value)}`];
  const lines = [...side("-", expected), ...side("+", actual), ...note === undefined ? [] : [note]].join("\n");
  const place = path.length > 2 * PATH_ENDS ? `${path.slice(0, PATH_ENDS)}…${path.slice(-PATH_ENDS)}` : path;
  return path === "" ? lines : `at message${place}\n${indent(lines)}`;
}

function commonPrefixLength(expected: unknown, actual: unknown): number {
  if (typeof expected !== "string" || typeof actual !== "string") return 0;
  let length = 0;
  while (length < expected.length && expected[length] === actual[length]) length++;
  return length;
}
