const marked = new WeakSet<object>();

/**
 * Marks bytes to be moved, not copied, when a message takes them to or from a thread of a `workerPool`. After the move
 * the sender's array is empty. A view of only a part of its buffer is still copied, and so are bytes for another node.
 *
 * ```ts
 * import { transfer } from "@troupe/troupe";
 *
 * const message = { type: "hash", bytes: transfer(new Uint8Array(100_000_000)) };
 * ```
 */
export function transfer<T extends ArrayBuffer | ArrayBufferView>(bytes: T): T {
  if (!(bytes instanceof ArrayBuffer || ArrayBuffer.isView(bytes))) {
    throw new TypeError(`Cannot transfer this ${typeof bytes}: pass an ArrayBuffer, a typed array or a DataView`);
  }
  marked.add(bytes);
  return bytes;
}

/** The buffer to move for `bytes`, or undefined if they are to be copied. */
export function bufferToTransfer(bytes: ArrayBuffer | ArrayBufferView): ArrayBuffer | undefined {
  if (!marked.has(bytes)) return undefined;
  const buffer = ArrayBuffer.isView(bytes) ? bytes.buffer : bytes;
  const isWhole = buffer instanceof ArrayBuffer && buffer.byteLength === bytes.byteLength;
  return isWhole && buffer.byteLength > 0 ? buffer : undefined;
}
