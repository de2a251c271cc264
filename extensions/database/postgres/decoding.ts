// From the text that the server writes to JavaScript values.
import { Buffer } from "node:buffer";
import { narrowInteger } from "../driver.ts";
import type { ValueType } from "./type_catalog.ts";

const TIME = /^(\d{4,})-(\d\d)-(\d\d)(?: (\d\d):(\d\d):(\d\d)(\.\d{1,3})?\d*)?(?:([+-])([\d:]+))?( BC)?$/;

/** A date or time without a zone is read as UTC, which is how a `Date` is written. */
function decodeTime(text: string): Date | number {
  if (text.endsWith("infinity")) return text.startsWith("-") ? -Infinity : Infinity;
  const match = TIME.exec(text);
  if (match === null) throw new Error("its DateStyle is not ISO");
  const [year, month, day, hour, minute, second, fraction] = match.slice(1, 8).map((part) => Number(part ?? 0));
  const [sign, zone = "0", isBC] = match.slice(8);
  const offset = zone.split(":").reduce((seconds, part, at) => seconds + Number(part) * 60 ** (2 - at), 0);
  const date = new Date(0);
  date.setUTCFullYear(isBC ? 1 - year : year, month - 1, day);
  date.setUTCHours(hour, minute, second + (sign === "-" ? offset : -offset), Math.round(fraction * 1000));
  if (Number.isNaN(date.getTime())) throw new Error("it is beyond the range of a Date; cast it to text");
  return date;
}

/** Reads both forms that `bytea_output` can choose. */
function decodeBytes(text: string): Buffer {
  if (text.startsWith("\\x")) return Buffer.from(text.slice(2), "hex");
  const unescape = (_: string, code: string): string => code === "\\" ? code : String.fromCharCode(parseInt(code, 8));
  return Buffer.from(text.replace(/\\(\\|\d{3})/g, unescape), "latin1");
}

function decodeArray(text: string, element: ValueType, delimiter: string): unknown[] {
  const tokens = new RegExp(String.raw`[{}]|"((?:[^"\\]+|\\[^])*)"|[^{}"${delimiter.replace(/\W/, "\\$&")}]+`, "g");
  const open: unknown[][] = [[]];
  // Bounds such as [0:1]= may come before the first brace.
  for (const [token, quoted] of text.slice(text.indexOf("{")).matchAll(tokens)) {
    if (token === "{") open.push([]);
    else if (token === "}") open.at(-2)!.push(open.pop());
    else open.at(-1)!.push(token === "NULL" ? null : decodeValue(quoted?.replace(/\\([^])/g, "$1") ?? token, element));
  }
  return open[0][0] as unknown[];
}

export function decodeValue(text: string, type: ValueType): unknown {
  switch (type.kind) {
    case "boolean":
      return text === "t";
    case "integer":
    case "float":
      return Number(text);
    case "bigint":
      return text.length < 16 ? Number(text) : narrowInteger(BigInt(text));
    case "json":
      return JSON.parse(text);
    case "time":
      return decodeTime(text);
    case "bytes":
      return decodeBytes(text);
    case "array":
      return decodeArray(text, type.element, type.delimiter);
    default:
      return text;
  }
}
