import { errorMessage, printThrown } from "../../errors.ts";
import { messageKind } from "../../messaging/messages.ts";
import { isInstance } from "../../util/is_instance.ts";
import { decodeMessage, encodeMessage } from "../codec/codec.ts";
import type { CodecOptions } from "../codec/options.ts";

/**
 * A user's value inside a report or a log line. Those must arrive even if the value cannot be sent, or is of a class that
 * only its own thread has registered, so a description can take its place.
 */
export interface Packed {
  readonly bytes: Uint8Array | undefined;
  readonly description: string;
  readonly isError: boolean;
}

/** Bytes that were marked with `transfer` are copied. */
export function pack(value: unknown, codec: CodecOptions): Packed {
  const isError = isInstance(value, Error);
  try {
    const bytes = encodeMessage([value], { ...codec, transfers: undefined }).slice();
    return { bytes, description: isError ? errorMessage(value) : messageKind(value), isError };
  } catch {
    return { bytes: undefined, description: printThrown(value), isError };
  }
}

export function unpack({ bytes, description, isError }: Packed, codec: CodecOptions): unknown {
  try {
    if (bytes !== undefined) return (decodeMessage(bytes, codec) as unknown[])[0];
  } catch {
    // The description takes its place.
  }
  return isError ? new Error(description) : description;
}
