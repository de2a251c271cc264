import { Buffer } from "node:buffer";
import { ActorRef } from "../../actor_ref.ts";
import { errorMessage } from "../../errors.ts";
import type { CborWriter } from "./cbor_writer.ts";
import {
  ARRAY,
  ARRAY_BUFFER,
  BINARY_VIEWS,
  ERROR_CLASS_KEY,
  FALSE,
  MAP,
  NODE_BUFFER,
  NULL,
  Special,
  SPECIAL_TAG,
  STANDARD_ERRORS,
  TAG,
  TRUE,
  UNDEFINED,
} from "./format.ts";
import { type ClassRegistration, classWithPrototype, errorClassOf } from "./message_classes.ts";
import type { CodecOptions } from "./options.ts";
import { bufferToTransfer } from "./transfer.ts";
import { type Step, Unsendable } from "./unsendable.ts";

type Fields = Record<string, unknown>;

/** UTF-8 cannot hold half a surrogate pair, and decoders drop a leading byte order mark. */
function isOddString(text: string): boolean {
  return text.charCodeAt(0) === 0xfeff || !text.isWellFormed();
}

/** Keys that may not stand in a CBOR map. Some decoders give the first two a meaning of their own. */
function isOddKey(key: string): boolean {
  return key === "__proto__" || key === "constructor" || isOddString(key);
}

/** Writes one message. Throws an `Unsendable` for what cannot be sent. */
export class Encoder {
  /** The buffers that must move to the other thread with this message. */
  transferred: ArrayBuffer[] | undefined;
  readonly #out: CborWriter;
  readonly #options: CodecOptions;
  /** The errors that are being written, outermost first. */
  #openErrors: Error[] | undefined;
  /** The bytes that were written for fields of errors and then taken back. */
  #wasted = 0;

  constructor(out: CborWriter, options: CodecOptions) {
    this.#out = out;
    this.#options = options;
  }

  /** `depth` counts the arrays and maps on the wire around `value`. */
  write(value: unknown, depth: number): void {
    const out = this.#out;
    if (typeof value === "string") {
      if (out.shortAscii(value)) return;
      out.checkSize(value.length);
      if (!isOddString(value)) return out.text(value);
      this.#special(Special.oddString, 1, depth);
      out.text(JSON.stringify(value));
    } else if (typeof value === "number") {
      if (Object.is(value, -0)) this.#special(Special.negativeZero, 0, depth);
      else out.number(value);
    } else if (typeof value === "object") {
      if (value === null) out.byte(NULL);
      else this.#object(value, depth);
    } else if (typeof value === "boolean") out.byte(value ? TRUE : FALSE);
    else if (value === undefined) out.byte(UNDEFINED);
    else if (typeof value === "bigint") {
      this.#special(Special.bigint, 1, depth);
      out.text(value.toString(16));
    } else throw new Unsendable(`is a ${typeof value}`);
  }

  #checkDepth(depth: number): void {
    if (depth >= this.#options.maxNesting) throw Unsendable.tooDeep(this.#options.maxNesting);
  }

  /** Starts a tagged array that has `parts` more items. Returns where its head is. */
  #special(kind: number, parts: number, depth: number): number {
    const out = this.#out;
    this.#checkDepth(depth);
    out.head(TAG, SPECIAL_TAG);
    const head = out.length;
    out.head(ARRAY, 1 + parts);
    out.number(kind);
    return head;
  }

  #child(parent: object, step: Step, value: unknown, depth: number): void {
    try {
      this.write(value, depth + 1);
    } catch (error) {
      throw Unsendable.from(error).within(parent, step);
    }
  }

  #object(value: object, depth: number): void {
    this.#checkDepth(depth);
    const prototype = Object.getPrototypeOf(value);
    if (prototype === Object.prototype) this.#fields(value as Fields, depth);
    else if (prototype === Array.prototype) this.#array(value as unknown[], depth);
    else if (prototype === null) this.#oddObject(value as Fields, Object.keys(value), depth);
    else this.#instance(value, prototype, depth);
  }

  #array(items: unknown[], depth: number): void {
    const { length } = items;
    this.#out.checkSize(length);
    this.#out.head(ARRAY, length);
    for (let index = 0; index < length; index++) this.#child(items, index, items[index], depth);
  }

  #fields(owner: Fields, depth: number): void {
    const keys = Object.keys(owner);
    if (keys.some(isOddKey)) return this.#oddObject(owner, keys, depth);
    this.#out.head(MAP, keys.length);
    for (let index = 0; index < keys.length; index++) {
      const key = keys[index];
      this.#out.text(key);
      this.#child(owner, key, owner[key], depth);
    }
  }

  #oddObject(owner: Fields, keys: string[], depth: number): void {
    this.#special(Special.oddObject, 1 + 2 * keys.length, depth);
    this.write(Object.getPrototypeOf(owner) === null, depth);
    for (const key of keys) {
      this.#child(owner, key, key, depth);
      this.#child(owner, key, owner[key], depth);
    }
  }

  #instance(value: object, prototype: object, depth: number): void {
    if (value instanceof ActorRef) return this.#parts(Special.ref, [this.#options.refs.textOf(value)], depth);
    const type = classWithPrototype(prototype);
    if (type?.mistake !== undefined) {
      if (this.#options.strict?.isOn) throw new Unsendable(`is a ${type.name}. ${type.mistake} (test.strict is on)`);
      this.#options.strict?.warn(type.mistake);
    }
    if (type?.localOnly) {
      if (this.#options.passesLocalOnly) return this.#parts(Special.set, [], depth);
      throw new Unsendable(`is a ${type.name}, which is for use within one system`);
    }
    if (value instanceof Error && type?.encode === undefined) return this.#error(value, type, depth);
    if (type !== undefined) return this.#registered(value, type, depth);
    switch (prototype) {
      case Map.prototype:
        return this.#map(value as Map<unknown, unknown>, depth);
      case Set.prototype:
        return this.#set(value as Set<unknown>, depth);
      case Date.prototype:
        return this.#parts(Special.date, [(value as Date).getTime()], depth);
      case RegExp.prototype:
        return this.#parts(Special.regExp, [(value as RegExp).source, (value as RegExp).flags], depth);
      case URL.prototype:
        return this.#parts(Special.url, [(value as URL).href], depth);
      case ArrayBuffer.prototype:
        return this.#binary(ARRAY_BUFFER, value as ArrayBuffer, depth);
      case Buffer.prototype:
        return this.#binary(NODE_BUFFER, value as Buffer, depth);
    }
    const view = BINARY_VIEWS.findIndex((view) => view.prototype === prototype);
    if (view >= 0) return this.#binary(view, value as ArrayBufferView, depth);
    if (value instanceof Promise) throw new Unsendable("is a Promise: await it first");
    const name = prototype.constructor?.name || "a class without a name";
    // Plain data from another realm, as under jest.
    if (name === "Object" && Object.getPrototypeOf(prototype) === null && Object.hasOwn(prototype, "constructor")) {
      return this.#fields(value as Fields, depth);
    }
    if (Array.isArray(value) && Array.isArray(prototype)) return this.#array(value, depth);
    throw new Unsendable(`is an instance of ${name}, which has not been passed to registerMessageClass`);
  }

  #parts(kind: number, parts: (string | number)[], depth: number): void {
    this.#special(kind, parts.length, depth);
    for (const part of parts) this.write(part, depth + 1);
  }

  #registered(value: object, type: ClassRegistration, depth: number): void {
    this.#special(Special.instance, 2, depth);
    this.#out.text(type.name);
    if (type.encode === undefined) {
      this.#checkDepth(depth + 1);
      return this.#fields(value as Fields, depth + 1);
    }
    let data: unknown;
    try {
      data = type.encode(value);
    } catch (error) {
      throw new Unsendable(`is a ${type.name} whose encode threw: ${errorMessage(error)}`);
    }
    this.#child(value, [""], data, depth);
  }

  #map(map: Map<unknown, unknown>, depth: number): void {
    this.#out.checkSize(map.size);
    this.#special(Special.map, 2 * map.size, depth);
    [...map].forEach(([key, item], at) => {
      this.#child(map, [`.keys()[${at}]`], key, depth);
      this.#child(map, [`.values()[${at}]`], item, depth);
    });
  }

  #set(set: Set<unknown>, depth: number): void {
    this.#out.checkSize(set.size);
    this.#special(Special.set, set.size, depth);
    [...set].forEach((item, at) => this.#child(set, at, item, depth));
  }

  #binary(kind: number, bytes: ArrayBuffer | ArrayBufferView, depth: number): void {
    const { transfers } = this.#options;
    const moved = transfers && bufferToTransfer(bytes);
    if (moved !== undefined) {
      const list = this.transferred ??= [];
      if (!list.includes(moved)) list.push(moved);
      return this.#parts(Special.transferred, [kind, transfers!.nextId + list.indexOf(moved)], depth);
    }
    this.#special(Special.binary, 2, depth);
    this.#out.number(kind);
    const isView = ArrayBuffer.isView(bytes);
    this.#out.bytes(isView ? new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength) : new Uint8Array(bytes));
  }

  /** An error of an unknown class travels as the standard class that it extends, under its own name. */
  #error(error: Error, type: ClassRegistration | undefined, depth: number): void {
    const open = this.#openErrors ??= [];
    if (open.includes(error)) throw new Unsendable("is a circular reference");
    const visible = new Set(Object.keys(error));
    const keys = new Set([
      ...["name", "message", "stack", "cause", "errors"].filter((key) => key in error),
      ...visible,
    ]);
    const ownClass = type === undefined ? errorClassOf(error) : undefined;
    if (ownClass !== undefined) keys.add(ERROR_CLASS_KEY);
    const head = this.#special(Special.error, 1 + 3 * keys.size, depth);
    const isBase = ({ prototype }: { prototype: Error }) => Object.prototype.isPrototypeOf.call(prototype, error);
    this.write(type?.name ?? STANDARD_ERRORS.findIndex(isBase), depth + 1);
    open.push(error);
    try {
      const written = [...keys].filter((key) =>
        this.#tryToWrite(() => {
          const field = key === ERROR_CLASS_KEY ? ownClass : (error as unknown as Fields)[key];
          for (const part of [key, visible.has(key), field]) this.#child(error, key, part, depth);
        })
      );
      this.#out.shortenHead(head, 2 + 3 * written.length);
    } finally {
      open.pop();
    }
  }

  /** Errors often hold sockets or callbacks. Such a field is left out, so that the error itself still arrives. */
  #tryToWrite(write: () => void): boolean {
    const start = this.#out.length;
    try {
      write();
      return true;
    } catch (problem) {
      this.#wasted += this.#out.length - start + 1;
      if (this.#wasted > 4 * this.#options.maxFrameSize) throw problem;
      this.#out.length = start;
      return false;
    }
  }
}
