import { CborWriter } from "./cbor_writer.ts";
import { Decoder } from "./decoder.ts";
import { Encoder } from "./encoder.ts";
import type { CodecOptions } from "./options.ts";
import { registerToolkitClasses } from "./toolkit_classes.ts";
import { Unsendable } from "./unsendable.ts";

registerToolkitClasses();

/** Undefined while it is in use: a getter in a message may itself send one. */
let idleWriter: CborWriter | undefined;

/**
 * The bytes are valid only until the next call, so copy them to keep them.
 * Throws a `TypeError` whose message names the field that cannot be sent, and why.
 */
export function encodeMessage(message: unknown, options: CodecOptions): Uint8Array {
  const out = idleWriter ?? new CborWriter();
  idleWriter = undefined;
  try {
    out.reset(options.maxFrameSize);
    const encoder = new Encoder(out, options);
    encoder.write(message, 0);
    const bytes = out.finish();
    if (encoder.transferred !== undefined) options.transfers!.send(encoder.transferred);
    idleWriter = out;
    return bytes;
  } catch (error) {
    throw new TypeError(Unsendable.from(error).toString());
  }
}

/** Throws for bytes that are not a message which this node can build. */
export function decodeMessage(bytes: Uint8Array, options: CodecOptions): unknown {
  const message = new Decoder(bytes, options).readAll();
  if (message === undefined || message === null) throw new TypeError(`it is ${message}`);
  return message;
}

/** What would arrive if `message` were sent. Throws if it could not be. */
export function copyMessage(message: unknown, sending: CodecOptions, receiving = sending): unknown {
  return decodeMessage(encodeMessage(message, sending).slice(), receiving);
}
