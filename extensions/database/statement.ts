import { types } from "node:util";
import type { Strictness } from "../../actor/events/strictness.ts";
import { isThenable } from "../../actor/util/thenable.ts";

const HALF_A_PAIR = /\p{Surrogate}/u;

/** Refuses what a database would otherwise store as something else. Values stay out of the messages. */
export function checkStatement(sql: string, parameters: readonly unknown[], strict: Strictness): void {
  if (typeof sql !== "string") throw new TypeError(`Cannot run this ${typeof sql} as SQL: pass a string`);
  if (sql.includes("\0")) throw new TypeError("Cannot run SQL that has a NUL character");
  if (!Array.isArray(parameters)) throw new TypeError(`Cannot bind this ${typeof parameters}: pass an array of values`);
  for (const [index, value] of parameters.entries()) checkValue(value, `$${index + 1}`, strict);
}

/** Checks a parameter, or an element of an array that is one. */
export function checkValue(value: unknown, name: string, strict: Strictness): void {
  const fault = faultOf(value);
  if (fault !== undefined) throw new TypeError(`Cannot bind ${name}: ${fault}`);
  if (typeof value === "string" && HALF_A_PAIR.test(value)) {
    strict.report(`The text of ${name} has half of a surrogate pair, which is stored as U+FFFD: call toWellFormed()`);
  }
}

function faultOf(value: unknown): string | undefined {
  if (value === undefined) return "it is undefined; pass null for NULL";
  if (typeof value === "function" || typeof value === "symbol") return `it is a ${typeof value}`;
  if (typeof value === "string" && value.includes("\0")) return "text cannot hold a NUL character; pass a Uint8Array";
  if (typeof value !== "object" || value === null) return undefined;
  if (isThenable(value)) return "it is a promise; await it first";
  if (types.isMap(value) || types.isSet(value)) return "it is a Map or a Set; pass an object or an array";
  if (types.isAnyArrayBuffer(value)) return "it is an ArrayBuffer; pass a Uint8Array";
  if (ArrayBuffer.isView(value) && !types.isUint8Array(value)) return "it is not a view of bytes; pass a Uint8Array";
  if (types.isDate(value) && Number.isNaN(value.getTime())) return "it is an invalid Date";
  return undefined;
}
