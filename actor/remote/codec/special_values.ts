import { Buffer } from "node:buffer";
import type { CodecOptions } from "./options.ts";
import { ARRAY_BUFFER, BINARY_VIEWS, ERROR_CLASS_KEY, NODE_BUFFER, Special, STANDARD_ERRORS } from "./format.ts";
import { classNamed, type ClassRegistration, errorClassNamed } from "./message_classes.ts";

/** Builds the value that a tagged array stands for. The parts come from a peer, so each is checked before use. */
export function buildSpecial(parts: unknown[], { refs, transfers }: CodecOptions): unknown {
  const [kind, first, second] = parts;
  switch (kind) {
    case Special.ref:
      return refs.resolve(text(first));
    case Special.instance:
      return buildInstance(registered(first), second);
    case Special.error:
      return buildError(parts);
    case Special.map:
      return new Map(pairs(parts, 1));
    case Special.set:
      return new Set(parts.slice(1));
    case Special.date:
      return new Date(typeof first === "number" ? first : malformed());
    case Special.bigint:
      return text(first).startsWith("-") ? -BigInt(`0x${text(first).slice(1)}`) : BigInt(`0x${first}`);
    case Special.binary:
      // The copy is aligned, and does not keep a network buffer alive.
      return buildBinary(first, second instanceof Uint8Array ? new Uint8Array(second).buffer : malformed());
    case Special.transferred:
      return buildBinary(first, transfers?.take(Number(second)) ?? malformed());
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
export function define(target: object, key: unknown, value: unknown, enumerable: boolean): void {
  Object.defineProperty(target, text(key), { value, enumerable, writable: true, configurable: true });
}

function withFields(target: object, fields: Iterable<[unknown, unknown]>): object {
  for (const [key, value] of fields) define(target, key, value, true);
  return target;
}

function buildInstance(type: ClassRegistration, data: unknown): unknown {
  if (type.decode !== undefined) return type.decode(data);
  if (typeof data !== "object" || data === null || ArrayBuffer.isView(data)) return malformed();
  return withFields(Object.create(type.prototype), Object.entries(data));
}

function buildError(parts: unknown[]): Error {
  const type = typeof parts[1] === "number" ? STANDARD_ERRORS[parts[1]] : registered(parts[1]);
  if (type === undefined || !(type === Error || type.prototype instanceof Error)) return malformed();
  const error: Error = Object.setPrototypeOf(new Error(), type.prototype);
  for (let index = 2; index < parts.length; index += 3) {
    if (parts[index] !== ERROR_CLASS_KEY) define(error, parts[index], parts[index + 2], parts[index + 1] === true);
    else Object.setPrototypeOf(error, errorClassNamed(parts[index + 2]) ?? type.prototype);
  }
  return error;
}

function buildBinary(kind: unknown, buffer: ArrayBuffer): unknown {
  if (kind === ARRAY_BUFFER) return buffer;
  if (kind === NODE_BUFFER) return Buffer.from(buffer);
  const View = typeof kind === "number" ? BINARY_VIEWS[kind] : undefined;
  return View === undefined ? malformed() : new View(buffer);
}
