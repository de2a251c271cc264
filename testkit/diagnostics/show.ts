import { inspect } from "node:util";
import type { ActorRef } from "../../actor/mod.ts";
import { StopMessage } from "../../actor/messaging/messages.ts";
import { isError } from "./realms.ts";

const LONGEST_VALUE = 400;
const MOST_LISTED = 10;
const STACK_FRAME = /\n\s+at .*?(?::\d+:\d+\)?|(?:<anonymous>|native|index \d+)\))/g;
const ON_ONE_LINE = { depth: 4, breakLength: Infinity, compact: true, maxArrayLength: 20, maxStringLength: 200 };

/** A value on one line of bounded length. */
export function show(value: unknown): string {
  const text = render(value).replace(STACK_FRAME, "").replace(/\s*\n\s*/g, " ");
  return text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE)}…` : text;
}

function render(value: unknown): string {
  try {
    if (typeof value === "string") return JSON.stringify(value.slice(0, LONGEST_VALUE));
    if (typeof value === "function" && value.name !== "") return value.name;
    if (isError(value)) return `${value.name}: ${value.message}`;
    return value instanceof StopMessage ? value.toString() : inspect(value, ON_ONE_LINE);
  } catch {
    return `(an unprintable ${typeof value})`;
  }
}

/** A ref's path within its system, with the address only where the system has a host. */
export function showRef({ path }: ActorRef): string {
  return path.address.host === undefined ? path.toStringWithoutAddress() : path.toString();
}

export function indent(text: string): string {
  return text.replace(/^(?=.)/gm, "  ");
}

/** A heading over the last `most` of `items`, out of `total`. Empty when there are none. */
export function section<T>(
  heading: string,
  items: readonly T[],
  line: (item: T) => string = show,
  { total = items.length, most = MOST_LISTED } = {},
): string {
  if (items.length === 0) return "";
  const lines = items.slice(-most).map((item) => indent(line(item)));
  const skipped = total - lines.length;
  return [`${heading}:`, ...skipped > 0 ? [`  (${skipped} earlier)`] : [], ...lines].join("\n");
}

export function countOf(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
