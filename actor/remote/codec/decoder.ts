import {
  ARRAY,
  BYTES,
  FALSE,
  FLOAT64,
  MAP,
  NEGATIVE,
  NULL,
  SPECIAL_TAG,
  TAG,
  TEXT,
  TRUE,
  UNDEFINED,
  UNSIGNED,
} from "./format.ts";
import type { CodecOptions } from "./options.ts";
import { buildSpecial, define } from "./special_values.ts";
import { readText } from "./text.ts";

const floatBytes = new Uint8Array(8), floatView = new DataView(floatBytes.buffer);

function foreign(): never {
  throw new TypeError("it is not in this protocol's encoding");
}

/** Reads one message. The bytes come from a peer, so it refuses whatever an `Encoder` could not have written. */
export class Decoder {
  readonly #bytes: Uint8Array;
  readonly #options: CodecOptions;
  #at = 0;

  constructor(bytes: Uint8Array, options: CodecOptions) {
    this.#bytes = bytes;
    this.#options = options;
  }

  readAll(): unknown {
    const value = this.#read(0);
    return this.#at === this.#bytes.length ? value : foreign();
  }

  /** `depth` counts the arrays and maps around the item. */
  #read(depth: number): unknown {
    const first = this.#bytes[this.#skip(1)];
    switch (first & 0xe0) {
      case UNSIGNED:
        return this.#argument(first);
      case NEGATIVE:
        return -1 - this.#argument(first);
      case TEXT:
        return this.#text(first);
      case BYTES:
        return this.#bytes.subarray(this.#skip(this.#argument(first)), this.#at);
      case ARRAY:
        return this.#array(first, depth);
      case MAP:
        return this.#map(first, depth);
      case TAG:
        if (this.#argument(first) !== SPECIAL_TAG || (this.#bytes[this.#at] & 0xe0) !== ARRAY) return foreign();
        return buildSpecial(this.#array(this.#bytes[this.#at++], depth), this.#options);
      default:
        return this.#simple(first);
    }
  }

  /** Moves past `size` bytes, and returns where they start. */
  #skip(size: number): number {
    const start = this.#at;
    return (this.#at = start + size) <= this.#bytes.length ? start : foreign();
  }

  /** The value or length in an item's head. */
  #argument(first: number): number {
    const info = first & 31;
    if (info < 24) return info;
    if (info > 26) return foreign();
    let value = 0;
    for (let at = this.#skip(1 << (info - 24)); at < this.#at; at++) value = value * 256 + this.#bytes[at];
    return value;
  }

  #text(first: number): string {
    return readText(this.#bytes, this.#skip(this.#argument(first)), this.#at);
  }

  /** The number of entries in an array or map. */
  #open(first: number, depth: number): number {
    const { maxNesting } = this.#options;
    if (depth < maxNesting) return this.#argument(first);
    throw new RangeError(`it is nested more than ${maxNesting} levels deep (remote.max-nesting)`);
  }

  #array(first: number, depth: number): unknown[] {
    const items = [];
    for (let left = this.#open(first, depth); left > 0; left--) items.push(this.#read(depth + 1));
    return items;
  }

  #map(first: number, depth: number): object {
    const fields: Record<string, unknown> = {};
    for (let left = this.#open(first, depth); left > 0; left--) {
      const head = this.#bytes[this.#skip(1)];
      const key = (head & 0xe0) === TEXT ? this.#text(head) : foreign();
      if (key === "__proto__") define(fields, key, this.#read(depth + 1), true);
      else fields[key] = this.#read(depth + 1);
    }
    return fields;
  }

  #simple(first: number): unknown {
    if (first === FLOAT64) {
      const start = this.#skip(8);
      for (let index = 0; index < 8; index++) floatBytes[index] = this.#bytes[start + index];
      return floatView.getFloat64(0);
    }
    if (first === FALSE || first === TRUE) return first === TRUE;
    return first === NULL ? null : first === UNDEFINED ? undefined : foreign();
  }
}
