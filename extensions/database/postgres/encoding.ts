// From JavaScript values to the text of parameters. A value that would be stored as something else is refused.
import { Buffer } from "node:buffer";
import { types } from "node:util";
import type { Strictness } from "../../../actor/events/strictness.ts";
import { checkValue } from "../statement.ts";
import type { WireValue } from "./exchange.ts";
import { OTHER, type ValueType } from "./type_catalog.ts";

/** The parameter that is being bound. */
export interface Binding {
  /** Such as `$1`. */
  readonly name: string;
  /** Whether its statement changes rows, so that the value may be stored. */
  readonly mayBeStored: boolean;
  readonly strict: Strictness;
}

const NUMBER_KINDS = ["integer", "bigint", "float", "numeric"];

function refuse({ name }: Binding, why: string): never {
  throw new TypeError(`Cannot bind ${name}: ${why}`);
}

/** It also accepts an object of another realm, such as jest's. */
function isPlain(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** PostgreSQL has no year 0, and writes neither a sign nor six digits. */
function withPostgresYear(iso: string): string {
  const [, digits, rest] = /^([+-]?\d{4,6})(-.*)$/.exec(iso)!, year = Number(digits);
  return `${String(year > 0 ? year : 1 - year).padStart(4, "0")}${rest}${year > 0 ? "" : " BC"}`;
}

function encodeTemporal(value: { toString(options?: object): string }, tag: string): string {
  const text = value.toString().replace(/\[.*/, ""); // without the names of the zone and the calendar
  if (tag === "Temporal.Duration") return text.startsWith("-") ? text.slice(1).replace(/[\d.]+/g, "-$&") : text;
  return /^[+-]?\d{4,6}-\d\d-/.test(text) ? withPostgresYear(text) : text;
}

function encodeJson(value: unknown, binding: Binding): string {
  let fault: string | undefined;
  function findFault(this: Record<string, unknown>, key: string, item: unknown): unknown {
    if (typeof item === "number" && !Number.isFinite(item)) fault ??= "NaN or Infinity";
    else if (typeof item === "bigint") fault ??= "a bigint";
    else if (item === null && types.isDate(this[key])) fault ??= "an invalid Date";
    else if (typeof item === "object" && item !== null && !Array.isArray(item) && !isPlain(item)) {
      const losesContents = Object.keys(item).length === 0 || ArrayBuffer.isView(item) || types.isNativeError(item);
      if (losesContents && !types.isBoxedPrimitive(item)) fault ??= `an instance of ${item.constructor?.name}`;
    }
    return fault === undefined ? item : null;
  }
  const text = JSON.stringify(value, findFault);
  if (fault !== undefined || text === undefined) refuse(binding, `JSON cannot hold ${fault ?? "what toJSON gives"}`);
  return text;
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function encodeString(value: string, type: ValueType, binding: Binding): string {
  if (type.kind === "json" && !isJson(value)) {
    binding.strict.report(
      `The text of ${binding.name} is not JSON, and is stored as a JSON string: pass JSON.stringify(value)`,
    );
    return JSON.stringify(value);
  }
  if (type.kind === "bytes" && value.includes("\\") && binding.mayBeStored) {
    refuse(binding, "PostgreSQL would read the backslashes in this text as escapes; pass a Uint8Array for bytea");
  }
  return value;
}

function encodeNumber(value: number, type: ValueType, binding: Binding): string {
  if (type.kind === "json") return encodeJson(value, binding);
  if (type.kind === "time") {
    return Math.abs(value) <= 8.64e15 ? withPostgresYear(new Date(value).toISOString()) : String(value);
  }
  // String() gives only the digits that tell a large number from its neighbours, and then zeros.
  return Number.isInteger(value) && type.kind === "bigint" ? String(BigInt(value)) : String(value);
}

function encodeBoolean(value: boolean, type: ValueType, binding: Binding): string {
  if (type.kind === "text" && binding.mayBeStored) {
    refuse(binding, `it is a boolean where text is wanted, which SQLite stores as 1 or 0; pass String(value)`);
  }
  return NUMBER_KINDS.includes(type.kind) ? String(Number(value)) : String(value);
}

function encodeArray(values: unknown[], element: ValueType, delimiter: string, binding: Binding, depth = 1): string {
  if (depth > 6) refuse(binding, "an array has at most 6 dimensions");
  const items = Array.from(values, (value) => {
    if (value === null) return "NULL";
    if (Array.isArray(value)) return encodeArray(value, element, delimiter, binding, depth + 1);
    checkValue(value, `an element of ${binding.name}`, binding.strict);
    // No portable code passes an array, so a string in a json[] is a value, and not JSON text.
    const item = element.kind === "json"
      ? encodeJson(value, binding)
      : encodeValue(value, element, { ...binding, mayBeStored: false })!;
    return `"${(typeof item === "string" ? item : `\\x${item.toString("hex")}`).replace(/["\\]/g, "\\$&")}"`;
  });
  return `{${items.join(delimiter)}}`;
}

function encodeObject(value: object, type: ValueType, binding: Binding): WireValue {
  if (types.isUint8Array(value)) {
    if (type.kind === "bytes") return Buffer.from(value.buffer, value.byteOffset, value.length);
    refuse(binding, "it is bytes where the statement wants another type; use a bytea column, or cast it to bytea");
  }
  if (type.kind === "json") return encodeJson(value, binding);
  if (types.isDate(value)) return type.kind === "text" ? value.toISOString() : withPostgresYear(value.toISOString());
  if (Array.isArray(value)) {
    return type.kind === "array"
      ? encodeArray(value, type.element, type.delimiter, binding)
      : encodeArray(value, OTHER, ",", binding);
  }
  if (isPlain(value)) return encodeJson(value, binding);
  const tag = String((value as { [Symbol.toStringTag]?: string })[Symbol.toStringTag]);
  if (tag.startsWith("Temporal.")) return encodeTemporal(value, tag);
  // A class such as Decimal or URL has a text of its own.
  const text = String(value);
  if (!/^\[object \w+\]$/.test(text) && !types.isNativeError(value)) return text;
  refuse(binding, `it is an instance of ${value.constructor?.name}; pass JSON.stringify(value), or one of its fields`);
}

/** What to send for `value`, as a parameter of `type`. */
export function encodeValue(value: unknown, type: ValueType, binding: Binding): WireValue {
  switch (typeof value) {
    case "string":
      return encodeString(value, type, binding);
    case "number":
      return encodeNumber(value, type, binding);
    case "boolean":
      return encodeBoolean(value, type, binding);
    case "object":
      return value === null ? null : encodeObject(value, type, binding);
    default:
      return String(value);
  }
}
