import { Buffer } from "node:buffer";
import { BYTES, FLOAT64, NEGATIVE, TEXT, UNSIGNED } from "./format.ts";
import { Unsendable } from "./unsendable.ts";

const USUAL_SIZE = 16 * 1024, LARGEST_KEPT = 256 * 1024;
/** Up to this length, a loop over the characters is quicker than a call into the runtime. */
const SHORT_TEXT = 96;
const LONGEST_HEAD = 5;

/** Writes CBOR items, each in its shortest form, into a buffer that it reuses. */
export class CborWriter {
  /** How many bytes are written. Lowering it takes them back. */
  length = 0;
  #limit = 0;
  #bytes: Buffer = Buffer.allocUnsafeSlow(USUAL_SIZE);
  #view = new DataView(this.#bytes.buffer);

  /** Starts again, for at most `limit` bytes. */
  reset(limit: number): void {
    this.length = 0;
    this.#limit = limit;
  }

  /** What was written. The next use of the writer overwrites it. */
  finish(): Uint8Array {
    this.checkSize(0);
    const written = new Uint8Array(this.#bytes.buffer, 0, this.length);
    if (this.#bytes.length > LARGEST_KEPT) this.#use(Buffer.allocUnsafeSlow(USUAL_SIZE));
    return written;
  }

  /** Throws if `more` bytes would not fit in the limit. */
  checkSize(more: number): void {
    if (this.length + more > this.#limit) throw Unsendable.tooLarge(this.#limit);
  }

  byte(value: number): void {
    this.#reserve(1);
    this.#bytes[this.length++] = value;
  }

  /** The start of an item: its major type, and its value or length. */
  head(major: number, argument: number): void {
    this.#reserve(1);
    const bytes = this.#bytes, at = this.length;
    if (argument < 24) {
      bytes[at] = major | argument;
      this.length = at + 1;
    } else if (argument < 0x100) {
      bytes[at] = major | 24;
      bytes[at + 1] = argument;
      this.length = at + 2;
    } else if (argument < 0x10000) {
      bytes[at] = major | 25;
      this.#view.setUint16(at + 1, argument);
      this.length = at + 3;
    } else {
      bytes[at] = major | 26;
      this.#view.setUint32(at + 1, argument);
      this.length = at + 5;
    }
  }

  /** Lowers the length in the head at `at`. The head keeps its width. */
  shortenHead(at: number, argument: number): void {
    const info = this.#bytes[at] & 31;
    if (info < 24) this.#bytes[at] += argument - info;
    else this.#bytes.writeUIntBE(argument, at + 1, 1 << (info - 24));
  }

  number(value: number): void {
    if (value >>> 0 === value) return this.head(UNSIGNED, value);
    if (value < 0 && value >= -(2 ** 32) && Number.isInteger(value)) return this.head(NEGATIVE, -1 - value);
    this.#reserve(9);
    this.#bytes[this.length] = FLOAT64;
    this.#view.setFloat64(this.length + 1, value);
    this.length += 9;
  }

  /** Writes `text` and returns true if it is short and all ASCII. Otherwise it writes nothing. */
  shortAscii(text: string): boolean {
    const { length } = text, start = this.length;
    if (length > SHORT_TEXT) return false;
    this.#reserve(length + 1);
    this.head(TEXT, length);
    const bytes = this.#bytes, at = this.length;
    let all = 0;
    for (let index = 0; index < length; index++) all |= bytes[at + index] = text.charCodeAt(index);
    this.length = all < 0x80 ? at + length : start;
    return all < 0x80;
  }

  text(text: string): void {
    if (this.shortAscii(text)) return;
    this.checkSize(text.length);
    const size = Buffer.byteLength(text);
    this.head(TEXT, size);
    this.#reserve(size);
    this.length += this.#bytes.write(text, this.length, size);
  }

  bytes(bytes: Uint8Array): void {
    this.head(BYTES, bytes.length);
    this.#reserve(bytes.length);
    this.#bytes.set(bytes, this.length);
    this.length += bytes.length;
  }

  /** Makes room for `size` bytes and a head. */
  #reserve(size: number): void {
    this.checkSize(size);
    const needed = this.length + size + LONGEST_HEAD;
    if (needed <= this.#bytes.length) return;
    const larger = Buffer.allocUnsafeSlow(Math.max(needed + USUAL_SIZE, 2 * this.length));
    larger.set(this.#bytes.subarray(0, this.length));
    this.#use(larger);
  }

  #use(bytes: Buffer): void {
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer);
  }
}
