import { Buffer } from "node:buffer";
import { deserialize, serialize } from "node:v8";
import { errorMessage } from "../../../actor/errors.ts";

/** A copy of `value` as text, for a value that must outlive its process. `action` completes "Cannot …". */
export function encodeValue(value: unknown, action: string): string {
  try {
    return serialize(value).toString("base64");
  } catch (cause) {
    throw new TypeError(`Cannot ${action}: ${errorMessage(cause)}`, { cause });
  }
}

export function decodeValue(text: string): unknown {
  return deserialize(Buffer.from(text, "base64"));
}
