import { Buffer } from "node:buffer";
import { ActorRef } from "../../actor_ref.ts";
import { errorMessage } from "../../errors.ts";
import { ARRAY_BUFFER, BINARY_VIEWS, NODE_BUFFER, Special, SPECIAL_TAG, STANDARD_ERRORS, Tag } from "./cbor.ts";
import type { CodecOptions } from "./codec.ts";
import { type ClassRegistration, classWithPrototype } from "./message_classes.ts";
import { Unsendable } from "./unsendable.ts";

/** UTF-8 cannot hold half a surrogate pair, and decoders drop a leading byte order mark. */
function isOddString(text: string): boolean {
  return text.charCodeAt(0) === 0xfeff || !text.isWellFormed();
}

/** cbor-x renames `__proto__`, and tells an object's type by its `constructor`. */
function isOddKey(key: string): boolean {
  return key === "__proto__" || key === "constructor" || isOddString(key);
}

/** Rewrites one message as values that plain CBOR keeps exactly. Throws a `Unsendable` for what cannot be sent. */
export class Lowering {
  readonly #options: CodecOptions;
  /** At most the bytes that are left. It stops a small graph with much sharing from growing into a huge tree. */
  #budget: number;

  constructor(options: CodecOptions) {
    this.#options = options;
    this.#budget = options.maxFrameSize;
  }

  /** `depth` counts the arrays and maps on the wire around `value`. */
  lower(value: unknown, depth: number): unknown {
    this.#spend(typeof value === "string" ? 1 + value.length : 1);
    switch (typeof value) {
      case "string":
        return isOddString(value) ? this.#special(depth, [Special.oddString, JSON.stringify(value)]) : value;
      case "number":
        return Object.is(value, -0) ? this.#special(depth, [Special.negativeZero]) : value;
      case "bigint":
        return this.#special(depth, [Special.bigint, this.lower(value.toString(16), depth)]);
      case "object":
        return value === null ? value : this.#lowerObject(value, depth);
      case "function":
      case "symbol":
        throw new Unsendable(`is a ${typeof value}`);
      default:
        return value;
    }
  }

  #spend(bytes: number): void {
    if ((this.#budget -= bytes) < 0) throw Unsendable.tooLarge(this.#options.maxFrameSize);
  }

  #checkDepth(depth: number): void {
    if (depth >= this.#options.maxNesting) throw Unsendable.tooDeep(this.#options.maxNesting);
  }

  #special(depth: number, parts: unknown[]): Tag {
    this.#checkDepth(depth);
    return new Tag(parts, SPECIAL_TAG);
  }

  /** `step` is a key, an index or, in an array, the text that leads from `parent` to `value`. */
  #child(parent: object, step: string | number | [string], value: unknown, depth: number): unknown {
    try {
      return this.lower(value, depth + 1);
    } catch (error) {
      throw Unsendable.from(error).within(parent, step);
    }
  }

  #lowerObject(value: object, depth: number): unknown {
    this.#checkDepth(depth);
    const prototype = Object.getPrototypeOf(value);
    if (prototype === Object.prototype) return this.#lowerFields(value, { ...value }, depth);
    if (prototype === Array.prototype) {
      const items = value as unknown[], lowered = [];
      for (let index = 0; index < items.length; index++) lowered.push(this.#child(items, index, items[index], depth));
      return lowered;
    }
    if (prototype === null) return this.#lowerOddObject(value, { ...value }, depth);
    return new Tag(this.#partsOf(value, prototype, depth), SPECIAL_TAG);
  }

  /** `fields` is a copy, so that a getter is read once and the message is left as it was. */
  #lowerFields(owner: object, fields: Record<string, unknown>, depth: number): unknown {
    const keys = Object.keys(fields);
    if (keys.some(isOddKey)) return this.#lowerOddObject(owner, fields, depth);
    for (const key of keys) {
      this.#spend(key.length);
      fields[key] = this.#child(owner, key, fields[key], depth);
    }
    return fields;
  }

  #lowerOddObject(owner: object, fields: object, depth: number): Tag {
    const parts: unknown[] = [Special.oddObject, Object.getPrototypeOf(owner) === null];
    for (const [key, field] of Object.entries(fields)) {
      parts.push(this.#child(owner, key, key, depth), this.#child(owner, key, field, depth));
    }
    return new Tag(parts, SPECIAL_TAG);
  }

  #partsOf(value: object, prototype: object, depth: number): unknown[] {
    if (value instanceof ActorRef) return [Special.ref, this.lower(this.#options.refs.textOf(value), depth + 1)];
    const type = classWithPrototype(prototype);
    if (type?.localOnly) {
      if (this.#options.passesLocalOnly) return [Special.set];
      throw new Unsendable(`is a ${type.name}, which is for use within one system`);
    }
    if (value instanceof Error && type?.encode === undefined) return this.#partsOfError(value, type, depth);
    if (type !== undefined) return [Special.instance, type.name, this.#dataOf(value, type, depth)];
    switch (prototype) {
      case Map.prototype:
        return this.#partsOfMap(value as Map<unknown, unknown>, depth);
      case Set.prototype:
        return [Special.set, ...[...value as Set<unknown>].map((item, at) => this.#child(value, at, item, depth))];
      case Date.prototype:
        return [Special.date, (value as Date).getTime()];
      case RegExp.prototype:
        return [Special.regExp, this.lower((value as RegExp).source, depth + 1), (value as RegExp).flags];
      case URL.prototype:
        return [Special.url, this.lower((value as URL).href, depth + 1)];
      case ArrayBuffer.prototype:
        return this.#partsOfBinary(ARRAY_BUFFER, new Uint8Array(value as ArrayBuffer));
      case Buffer.prototype:
        return this.#partsOfBinary(NODE_BUFFER, value as Buffer);
    }
    const view = BINARY_VIEWS.findIndex((view) => view.prototype === prototype);
    if (view >= 0) return this.#partsOfBinary(view, value as ArrayBufferView);
    if (value instanceof Promise) throw new Unsendable("is a Promise: await it first");
    const name = prototype.constructor?.name || "a class without a name";
    throw new Unsendable(`is an instance of ${name}, which has not been passed to registerMessageClass`);
  }

  #dataOf(value: object, type: ClassRegistration, depth: number): unknown {
    if (type.encode === undefined) {
      this.#checkDepth(depth + 1);
      return this.#lowerFields(value, { ...value }, depth + 1);
    }
    let data: unknown;
    try {
      data = type.encode(value);
    } catch (error) {
      throw new Unsendable(`is a ${type.name} whose encode threw: ${errorMessage(error)}`);
    }
    return this.#child(value, [""], data, depth);
  }

  #partsOfMap(map: Map<unknown, unknown>, depth: number): unknown[] {
    const parts: unknown[] = [Special.map];
    for (const [key, item] of map) {
      const at = (parts.length - 1) / 2;
      parts.push(this.#child(map, [`.keys()[${at}]`], key, depth), this.#child(map, [`.values()[${at}]`], item, depth));
    }
    return parts;
  }

  #partsOfBinary(kind: number, view: ArrayBufferView): unknown[] {
    this.#spend(view.byteLength);
    return [Special.binary, kind, new Uint8Array(view.buffer, view.byteOffset, view.byteLength)];
  }

  /** An error of an unknown class travels as the standard class that it extends, under its own name. */
  #partsOfError(error: Error, type: ClassRegistration | undefined, depth: number): unknown[] {
    const base = STANDARD_ERRORS.findIndex(({ prototype }) => Object.prototype.isPrototypeOf.call(prototype, error));
    const parts: unknown[] = [Special.error, type?.name ?? base];
    const visible = Object.keys(error);
    const hidden = ["name", "message", "stack", "cause", "errors"].filter((key) => key in error);
    for (const key of new Set([...hidden, ...visible])) {
      const field = (error as unknown as Record<string, unknown>)[key];
      parts.push(this.#child(error, key, key, depth), visible.includes(key), this.#child(error, key, field, depth));
    }
    return parts;
  }
}
