// A frame is the length of its payload in four bytes, big-endian, then one byte for its kind, then the payload.
import { Buffer } from "node:buffer";

/** The bytes that a frame adds to its payload. */
export const FRAME_OVERHEAD = 5;

/** Slabs double up to the larger size, so that a connection which says little costs little. */
const FIRST_SLAB_SIZE = 512, SLAB_SIZE = 16 * 1024;
const decoder = new TextDecoder();

/** A payload as text. */
export function textOf(payload: Uint8Array): string {
  return decoder.decode(payload);
}

function sizeOf(payload: Uint8Array | string): number {
  return typeof payload === "string" ? Buffer.byteLength(payload) : payload.length;
}

function put(target: Buffer, at: number, kind: number, payload: Uint8Array | string, size: number): void {
  target.writeUInt32BE(size, at);
  target[at + 4] = kind;
  if (typeof payload === "string") target.write(payload, at + FRAME_OVERHEAD);
  else target.set(payload, at + FRAME_OVERHEAD);
}

/** One frame. */
export function frame(kind: number, payload: Uint8Array | string): Uint8Array {
  const size = sizeOf(payload);
  const bytes = Buffer.allocUnsafe(FRAME_OVERHEAD + size);
  put(bytes, 0, kind, payload, size);
  return bytes;
}

/** Gathers frames, so that many leave in one write. */
export class FrameBatch {
  #slab: Buffer = Buffer.allocUnsafe(FIRST_SLAB_SIZE);
  #start = 0;
  #end = 0;

  /** The bytes that were added and not yet taken. */
  get size(): number {
    return this.#end - this.#start;
  }

  add(kind: number, payload: Uint8Array | string): void {
    const size = sizeOf(payload);
    if (this.#end + FRAME_OVERHEAD + size > this.#slab.length) {
      const held = this.take();
      const usual = Math.min(SLAB_SIZE, 2 * this.#slab.length);
      this.#slab = Buffer.allocUnsafeSlow(Math.max(usual, 2 * held.length + FRAME_OVERHEAD + size));
      this.#slab.set(held);
      this.#start = 0;
      this.#end = held.length;
    }
    put(this.#slab, this.#end, kind, payload, size);
    this.#end += FRAME_OVERHEAD + size;
  }

  /** The frames so far. Their bytes are never written to again. */
  take(): Uint8Array {
    const bytes = this.#slab.subarray(this.#start, this.#end);
    this.#start = this.#end;
    return bytes;
  }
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
