import { types } from "node:util";
import { printThrown } from "../errors.ts";

/** The parts of a log event that are printed. */
interface Entry {
  readonly level: string;
  readonly source: string;
  readonly message: unknown;
  readonly error: unknown;
  readonly time: number;
  readonly fields?: Readonly<Record<string, unknown>> | undefined;
  readonly traceId?: string | undefined;
  readonly spanId?: string | undefined;
}

/** Control characters other than tab, line and paragraph separators, and the marks that reverse a line's direction. */
const UNSAFE = /[^\P{Cc}\t]|[\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

const DEEPEST_FIELD = 8;

/** An HTTP client's error can lead to its whole request and socket, with their credentials. */
const DEEPEST_ERROR_PROPERTY = 3;

/** The most values that one event's fields or error may hold. Shared references could otherwise multiply without end. */
const MOST_VALUES = 10_000;

/** Replaces whatever could start a new line or control a terminal with its JSON escape. */
export function escapeControls(text: string): string {
  return text.replace(UNSAFE, (character) => {
    if (character === "\n") return "\\n";
    return character === "\r" ? "\\r" : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  });
}

/** One line, and then the error's lines behind a margin, so that no text can pass for another event. */
export function formatText({ time, level, source, message, fields, error }: Entry): string {
  let line = `${new Date(time).toISOString()} ${level} [${source}] ${textOf(message)}`;
  for (const [name, value] of Object.entries(fields === undefined ? {} : toJsonValue(fields) as object)) {
    line += ` ${quoteUnlessPlain(name)}=${quoteUnlessPlain(value)}`;
  }
  const lines = error === undefined ? [line] : [line, ...printThrown(error).split("\n")];
  return lines.map(escapeControls).join("\n  | ");
}

/** One line of JSON. The trace ids have the names that OpenTelemetry specifies for logs. */
export function formatJson({ time, level, source, message, fields, error, traceId, spanId }: Entry): string {
  return escapeControls(JSON.stringify({
    time: new Date(time).toISOString(),
    level,
    source,
    message: textOf(message),
    trace_id: traceId,
    span_id: spanId,
    fields: toJsonValue(fields),
    error: toJsonValue(error, DEEPEST_ERROR_PROPERTY),
  }));
}

/** Plain JavaScript can log any value as the message. */
function textOf(message: unknown): string {
  try {
    return String(message);
  } catch {
    return printThrown(message);
  }
}

function quoteUnlessPlain(value: unknown): string {
  return typeof value === "string" && /^[\w./:@+-]+$/.test(value) ? value : JSON.stringify(value) ?? "undefined";
}

/** A copy of `root` that `JSON.stringify` accepts and that keeps errors, bigints, maps and sets. Never throws. */
function toJsonValue(root: unknown, deepest: number = DEEPEST_FIELD): unknown {
  let left = MOST_VALUES;
  const convert = (read: () => unknown, parents: readonly unknown[]): unknown => {
    try {
      let value = read();
      left--;
      const toJSON = (value as { toJSON?: unknown } | null | undefined)?.toJSON;
      if (parents.includes(value)) return "[circular]";
      const path = [...parents, value];
      if (typeof toJSON === "function" && parents.length > 0) value = toJSON.call(value);
      if (typeof value === "bigint" || typeof value === "symbol") return value.toString();
      if (typeof value === "number") return Number.isFinite(value) ? value : String(value);
      if (typeof value === "function") return "[function]";
      if (typeof value !== "object" || value === null) return value;
      if (ArrayBuffer.isView(value)) return `[${value.byteLength} bytes]`;
      if (parents.length >= (isError(value) ? DEEPEST_FIELD : deepest)) return "[too deep]";
      if (Array.isArray(value) || value instanceof Set || value instanceof Map) {
        const items: unknown[] = [];
        for (const item of value) {
          if (left <= 0) return [...items, "[cut]"];
          items.push(convert(() => item, path));
        }
        return items;
      }
      const object = value as Record<string, unknown>, entries: [string, unknown][] = [];
      for (const name of namesOf(object)) {
        if (left <= 0) return Object.fromEntries([...entries, [name, "[cut]"]]);
        entries.push([name, convert(() => object[name], path)]);
      }
      return Object.fromEntries(entries);
    } catch {
      return "[unreadable]";
    }
  };
  return convert(() => root, []);
}

/** Also true for an error of another realm, such as a test's under jest. */
function isError(value: object): boolean {
  return value instanceof Error || types.isNativeError(value);
}

function namesOf(object: object): Iterable<string> {
  if (!isError(object)) return Object.keys(object);
  return new Set(["name", "message", "stack", ...Object.keys(object), "cause", "errors"]);
}
