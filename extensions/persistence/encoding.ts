// Events and snapshots are stored as JSON. A value that JSON lacks becomes an object with one key that starts with "$".
import { Buffer } from "node:buffer";
import { types } from "node:util";

const MAX_DEPTH = 100;

/** PostgreSQL's JSON operators fail on a document with a NUL or half a surrogate pair anywhere in it. */
const UNSAFE_TEXT = /[\0\p{Surrogate}]/u;

/** Whether both databases store `text` as it is. */
export function isSafeText(text: string): boolean {
  return !UNSAFE_TEXT.test(text);
}

/** The name of the value's own class. It also works for objects of another realm, such as jest's. */
function classNameOf(value: object): string {
  const prototype = Object.getPrototypeOf(value);
  if (prototype === null || Object.getPrototypeOf(prototype) === null) return "Object";
  return (Object.hasOwn(prototype, "constructor") && prototype.constructor?.name) || "an unnamed class";
}

class Encoder {
  readonly #path: (string | number)[];
  readonly #maxLength: number;
  #text = "";

  constructor(name: string, maxLength: number) {
    this.#path = [name];
    this.#maxLength = maxLength;
  }

  encode(value: unknown): string {
    this.#value(value);
    return this.#text;
  }

  #refuse(why: string, depth: number = this.#path.length): never {
    const [name, ...steps] = this.#path.slice(0, depth);
    const path = steps.map((step) => typeof step === "number" ? `[${step}]` : `.${step.slice(0, 40)}`).join("");
    throw new TypeError(`${name}${path} ${why}`);
  }

  #write(text: string): void {
    this.#text += text;
    if (this.#text.length > this.#maxLength) this.#refuse(`is over ${this.#maxLength / 2 ** 20} MiB as JSON`, 1);
  }

  #tagged(tag: string, text: string): void {
    this.#write(`{"${tag}":${JSON.stringify(text)}}`);
  }

  #value(value: unknown): void {
    switch (typeof value) {
      case "string":
        return isSafeText(value) ? this.#write(JSON.stringify(value)) : this.#tagged("$string", JSON.stringify(value));
      case "number":
        if (Object.is(value, -0)) return this.#tagged("$number", "-0");
        return Number.isFinite(value) ? this.#write(String(value)) : this.#tagged("$number", String(value));
      case "boolean":
        return this.#write(String(value));
      case "bigint":
        return this.#tagged("$bigint", String(value));
      case "undefined":
        return this.#write('{"$undefined":true}');
      case "object":
        return value === null ? this.#write("null") : this.#object(value);
      default:
        this.#refuse(`is a ${typeof value}`);
    }
  }

  #object(value: object): void {
    if (this.#path.length > MAX_DEPTH) this.#refuse(`contains itself, or is nested over ${MAX_DEPTH} deep`, 4);
    const name = classNameOf(value);
    if (name === "Object") return this.#fields(value as Record<string, unknown>);
    if (name === "Array" && Array.isArray(value)) return this.#list("[", value, "]");
    if (name === "Map" && types.isMap(value)) return this.#list('{"$map":[', value, "]}");
    if (name === "Set" && types.isSet(value)) return this.#list('{"$set":[', value, "]}");
    if (name === "Date" && types.isDate(value)) {
      return Number.isNaN(value.getTime()) ? this.#refuse("is an invalid Date") : this.#tagged("$date", value.toJSON());
    }
    if (types.isUint8Array(value)) {
      return this.#tagged("$bytes", Buffer.from(value.buffer, value.byteOffset, value.length).toString("base64"));
    }
    this.#refuse(
      `is an instance of ${name}, which would lose its class; use plain objects, arrays, Date, Map, Set or Uint8Array`,
    );
  }

  #list(open: string, items: Iterable<unknown>, close: string): void {
    this.#write(open);
    let index = 0;
    for (const item of items) {
      if (index > 0) this.#write(",");
      this.#child(index++, item);
    }
    this.#write(close);
  }

  #fields(value: Record<string, unknown>): void {
    if (Object.getOwnPropertySymbols(value).length > 0) this.#refuse("has a symbol as a key");
    const keys = Object.keys(value);
    const looksTagged = keys.length === 1 && keys[0].startsWith("$");
    if (looksTagged || !keys.every(isSafeText)) return this.#list('{"$object":[', Object.entries(value), "]}");
    this.#write("{");
    for (const [index, key] of keys.entries()) {
      this.#write(`${index > 0 ? "," : ""}${JSON.stringify(key)}:`);
      this.#child(key, value[key]);
    }
    this.#write("}");
  }

  #child(step: string | number, value: unknown): void {
    this.#path.push(step);
    this.#value(value);
    this.#path.pop();
  }
}

/** The stored form of an event. Throws a TypeError that names the place of anything that would not read back the same. */
export function encodeEvent(event: unknown): string {
  return new Encoder("event", 8 * 2 ** 20).encode(event);
}

/** The stored form of a snapshot. Throws as `encodeEvent` does. */
export function encodeState(state: unknown): string {
  return new Encoder("state", 64 * 2 ** 20).encode(state);
}

const matches = (pattern: RegExp, body: unknown): body is string => typeof body === "string" && pattern.test(body);
const isPairs = (body: unknown): body is [string, unknown][] =>
  Array.isArray(body) && body.every((pair) => Array.isArray(pair) && pair.length === 2);

function untag(tag: string, body: unknown): unknown {
  if (tag === "$undefined") return undefined;
  if (tag === "$bigint" && matches(/^-?\d+$/, body)) return BigInt(body);
  if (tag === "$number" && matches(/^(?:NaN|-?Infinity|-0)$/, body)) return Number(body);
  if (tag === "$string" && matches(/^"/, body)) return parseJson(body);
  if (tag === "$bytes" && matches(/^[\dA-Za-z+/]*={0,2}$/, body)) return new Uint8Array(Buffer.from(body, "base64"));
  if (tag === "$date" && typeof body === "string" && new Date(body).toJSON() === body) return new Date(body);
  if (tag === "$set" && Array.isArray(body)) return new Set(body);
  if (tag === "$map" && isPairs(body)) return new Map(body);
  if (tag === "$object" && isPairs(body)) return Object.fromEntries(body);
  throw new SyntaxError(`it has an unknown or malformed ${JSON.stringify(tag.slice(0, 40))}`);
}

function revive(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(revive);
  const fields = value as Record<string, unknown>, keys = Object.keys(fields);
  for (const key of keys) fields[key] = revive(fields[key]);
  return keys.length === 1 && keys[0].startsWith("$") ? untag(keys[0], fields[keys[0]]) : fields;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new SyntaxError("it is not valid JSON"); // the parser's own message quotes the data
  }
}

/** The value that `text` encodes. Throws a SyntaxError if it is malformed. */
export function decode(text: string): unknown {
  const value = parseJson(text);
  return text.includes('"$') ? revive(value) : value;
}
