import { Buffer } from "node:buffer";
import { ARRAY_BUFFER, BINARY_VIEWS, NODE_BUFFER, Special, STANDARD_ERRORS, Tag } from "./cbor.ts";
import type { RefNames } from "./codec.ts";
import { classNamed, type ClassRegistration } from "./message_classes.ts";

/** Undoes `Lowering`, in place. The input comes from a peer, so every part is checked before it is used. */
export function raise(value: unknown, refs: RefNames): unknown {
  if (typeof value !== "object" || value === null || value instanceof Uint8Array) return value;
  if (value instanceof Tag) return raiseSpecial(raise(value.value, refs) as unknown[], refs);
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) value[index] = raise(value[index], refs);
  } else {
    const fields = value as Record<string, unknown>;
    for (const key of Object.keys(fields)) fields[key] = raise(fields[key], refs);
  }
  return value;
}

function raiseSpecial(parts: unknown[], refs: RefNames): unknown {
  const [kind, first, second] = parts;
  switch (kind) {
    case Special.ref:
      return refs.resolve(text(first));
    case Special.instance:
      return raiseInstance(registered(first), second);
    case Special.error:
      return raiseError(parts);
    case Special.map:
      return new Map(pairs(parts, 1));
    case Special.set:
      return new Set(parts.slice(1));
    case Special.date:
      return new Date(typeof first === "number" ? first : malformed());
    case Special.bigint:
      return text(first).startsWith("-") ? -BigInt(`0x${text(first).slice(1)}`) : BigInt(`0x${first}`);
    case Special.binary:
      return raiseBinary(first, second instanceof Uint8Array ? second : malformed());
    case Special.regExp:
      return new RegExp(text(first), text(second));
    case Special.url:
      return new URL(text(first));
    case Special.negativeZero:
      return -0;
    case Special.oddString:
      return text(first).startsWith('"') ? JSON.parse(text(first)) : malformed();
    case Special.oddObject:
      return withFields(first ? Object.create(null) : {}, pairs(parts, 2));
    default:
      return malformed();
  }
}

function malformed(): never {
  throw new TypeError("it holds a malformed value");
}

function text(value: unknown): string {
  return typeof value === "string" ? value : malformed();
}

function* pairs(parts: unknown[], from: number): Generator<[unknown, unknown]> {
  for (let index = from; index < parts.length; index += 2) yield [parts[index], parts[index + 1]];
}

function registered(name: unknown): ClassRegistration {
  const type = classNamed(name);
  if (type !== undefined) return type;
  const shown = JSON.stringify(text(name).slice(0, 80));
  throw new TypeError(`it holds a ${shown}, which has not been passed to registerMessageClass on this node`);
}

/** Defines rather than assigns, so that no key reaches a setter such as `__proto__`. */
function define(target: object, key: unknown, value: unknown, enumerable: boolean): void {
  Object.defineProperty(target, text(key), { value, enumerable, writable: true, configurable: true });
}

function withFields(target: object, fields: Iterable<[unknown, unknown]>): object {
  for (const [key, value] of fields) define(target, key, value, true);
  return target;
}

function raiseInstance(type: ClassRegistration, data: unknown): unknown {
  if (type.decode !== undefined) return type.decode(data);
  if (typeof data !== "object" || data === null || ArrayBuffer.isView(data)) return malformed();
  return withFields(Object.create(type.prototype), Object.entries(data));
}

function raiseError(parts: unknown[]): Error {
  const type = typeof parts[1] === "number" ? STANDARD_ERRORS[parts[1]] : registered(parts[1]);
  if (type === undefined || !(type === Error || type.prototype instanceof Error)) return malformed();
  const error: Error = Object.setPrototypeOf(new Error(), type.prototype);
  for (let index = 2; index < parts.length; index += 3) {
    define(error, parts[index], parts[index + 2], parts[index + 1] === true);
  }
  return error;
}

/** The copy is aligned, and does not keep a network buffer alive. */
function raiseBinary(kind: unknown, bytes: Uint8Array): unknown {
  const { buffer } = new Uint8Array(bytes);
  if (kind === ARRAY_BUFFER) return buffer;
  if (kind === NODE_BUFFER) return Buffer.from(buffer);
  const View = typeof kind === "number" ? BINARY_VIEWS[kind] : undefined;
  return View === undefined ? malformed() : new View(buffer);
}
