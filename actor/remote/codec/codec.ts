import type { ActorRef } from "../../actor_ref.ts";
import { cbor } from "./cbor.ts";
import { Lowering } from "./lower.ts";
import { raise } from "./raise.ts";
import { Unsendable } from "./unsendable.ts";
import { scan } from "./scan.ts";
import { registerToolkitClasses } from "./toolkit_classes.ts";

registerToolkitClasses();

/** Turns refs into text and back. */
export interface RefNames {
  textOf(ref: ActorRef): string;
  resolve(text: string): ActorRef;
}

/** What encoding and decoding depend on. */
export interface CodecOptions {
  readonly refs: RefNames;
  readonly maxFrameSize: number;
  readonly maxNesting: number;
  /** For checking local messages: an instance of a local-only class is skipped instead of refused. */
  readonly passesLocalOnly?: boolean;
}

/** Throws a `TypeError` whose message names the field that cannot be sent, and why. */
export function encodeMessage(message: unknown, options: CodecOptions): Uint8Array {
  try {
    const bytes = cbor.encode(new Lowering(options).lower(message, 0));
    if (bytes.length > options.maxFrameSize) throw Unsendable.tooLarge(options.maxFrameSize);
    return bytes;
  } catch (error) {
    throw new TypeError(Unsendable.from(error).toString());
  }
}

/** Throws for bytes that are not a message which this node can build. */
export function decodeMessage(bytes: Uint8Array, options: CodecOptions): unknown {
  const hasSpecial = scan(bytes, options.maxNesting);
  const plain = cbor.decode(bytes);
  const message = hasSpecial ? raise(plain, options.refs) : plain;
  if (message === undefined || message === null) throw new TypeError(`it is ${message}`);
  return message;
}
