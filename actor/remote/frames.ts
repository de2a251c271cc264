// A frame is the length of its payload in four bytes, big-endian, then one byte for its kind, then the payload.
import { Buffer } from "node:buffer";
import { readText } from "./codec/text.ts";

/** The bytes that a frame adds to its payload. */
export const FRAME_OVERHEAD = 5;

/** Up to this length, a loop over the characters is quicker than a call into the runtime. */
const SHORT_TEXT = 128;

/** A payload as text. */
export function textOf(payload: Uint8Array): string {
  return readText(payload, 0, payload.length);
}

/** At least the size of the frame for `payload`. */
export function frameSizeBound(payload: Uint8Array | string): number {
  return FRAME_OVERHEAD + (typeof payload === "string" ? 3 : 1) * payload.length;
}

function putText(target: Buffer, at: number, text: string): number {
  if (text.length > SHORT_TEXT) return target.write(text, at);
  let all = 0;
  for (let index = 0; index < text.length; index++) all |= target[at + index] = text.charCodeAt(index);
  return all < 0x80 ? text.length : target.write(text, at);
}

/** Writes a frame at `at`, where `target` must have room for it, and returns where it ends. */
export function putFrame(target: Buffer, at: number, kind: number, payload: Uint8Array | string): number {
  let size = payload.length;
  if (typeof payload === "string") size = putText(target, at + FRAME_OVERHEAD, payload);
  else target.set(payload, at + FRAME_OVERHEAD);
  target[at] = size >>> 24;
  target[at + 1] = size >>> 16;
  target[at + 2] = size >>> 8;
  target[at + 3] = size;
  target[at + 4] = kind;
  return at + FRAME_OVERHEAD + size;
}

/** One frame. */
export function frame(kind: number, payload: Uint8Array | string): Uint8Array {
  const bytes = Buffer.allocUnsafe(frameSizeBound(payload));
  return bytes.subarray(0, putFrame(bytes, 0, kind, payload));
}

/** Calls back for each frame in `bytes`, which this node wrote. */
export function forEachFrame(bytes: Uint8Array, onFrame: (kind: number, payload: Uint8Array) => void): void {
  new FrameReader(Infinity, onFrame).push(bytes);
}

/** Cuts a stream of bytes into frames. It holds at most one frame, and refuses a large one on seeing its header. */
export class FrameReader {
  /** The largest payload. It may be changed between frames. */
  limit: number;
  readonly #onFrame: (kind: number, payload: Uint8Array) => void;
  /** The header or the whole frame that is being put together from several chunks. */
  #partial: Uint8Array | undefined;
  #filled = 0;

  constructor(limit: number, onFrame: (kind: number, payload: Uint8Array) => void) {
    this.limit = limit;
    this.#onFrame = onFrame;
  }

  /** Calls back for each frame that `chunk` completes. After a throw, the reader cannot be used again. */
  push(chunk: Uint8Array): void {
    const { buffer, byteOffset, length } = chunk;
    let at = this.#partial === undefined ? 0 : this.#fill(chunk, 0);
    while (at < length) {
      const size = length - at < FRAME_OVERHEAD ? 0 : this.#sizeAt(chunk, at);
      if (at + FRAME_OVERHEAD + size > length) {
        this.#partial = new Uint8Array(FRAME_OVERHEAD + size);
        this.#filled = 0;
        return void this.#fill(chunk, at);
      }
      this.#onFrame(chunk[at + 4], new Uint8Array(buffer, byteOffset + at + FRAME_OVERHEAD, size));
      at += FRAME_OVERHEAD + size;
    }
  }

  #sizeAt(bytes: Uint8Array, at: number): number {
    const size = (bytes[at] << 24 | bytes[at + 1] << 16 | bytes[at + 2] << 8 | bytes[at + 3]) >>> 0;
    if (size > this.limit) throw new RangeError(`a frame of ${size} bytes is over the limit of ${this.limit}`);
    return size;
  }

  /** Returns how far it has read in `chunk`. */
  #fill(chunk: Uint8Array, from: number): number {
    const partial = this.#partial!;
    const part = chunk.subarray(from, from + partial.length - this.#filled);
    partial.set(part, this.#filled);
    this.#filled += part.length;
    if (this.#filled < partial.length) return chunk.length;
    const whole = FRAME_OVERHEAD + this.#sizeAt(partial, 0);
    if (partial.length < whole) {
      this.#partial = new Uint8Array(whole);
      this.#partial.set(partial);
      return this.#fill(chunk, from + part.length);
    }
    this.#partial = undefined;
    this.#onFrame(partial[4], partial.subarray(FRAME_OVERHEAD));
    return from + part.length;
  }
}
