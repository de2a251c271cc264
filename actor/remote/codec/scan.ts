import { SPECIAL_TAG } from "./cbor.ts";

const BYTES = 2, TEXT = 3, ARRAY = 4, MAP = 5, TAG = 6, SIMPLE = 7;
const FALSE = 20, UNDEFINED = 23, FLOAT64 = 27;

/**
 * Checks, without recursion and before anything is built, that `bytes` is one CBOR item that `Lowering` could have
 * made: no deeper than `maxNesting`, and with none of the tags on which the library acts by itself.
 * Returns whether it holds a special value.
 */
export function scan(bytes: Uint8Array, maxNesting: number): boolean {
  /** For each open array or map, how many items its parent still expects. */
  const outer: number[] = [];
  let expected = 1;
  let hasSpecial = false;
  let at = 0;
  while (at < bytes.length && expected > 0) {
    const major = bytes[at] >> 5, info = bytes[at++] & 31;
    let argument = info;
    if (major === SIMPLE) {
      if (info === FLOAT64) at += 8;
      else if (info < FALSE || info > UNDEFINED) break;
    } else if (info > 26) break;
    else if (info >= 24) {
      argument = 0;
      for (const end = at + (1 << (info - 24)); at < end; at++) argument = argument * 256 + (bytes[at] ?? 0);
    }
    if (major === TAG) {
      if (argument !== SPECIAL_TAG || bytes[at] >> 5 !== ARRAY) break;
      hasSpecial = true;
      continue;
    }
    expected--;
    if (major === BYTES || major === TEXT) at += argument;
    else if (major === ARRAY || major === MAP) {
      if (outer.push(expected) > maxNesting) {
        throw new RangeError(`it is nested more than ${maxNesting} levels deep (remote.max-nesting)`);
      }
      expected = major === MAP ? 2 * argument : argument;
    }
    while (expected === 0 && outer.length > 0) expected = outer.pop()!;
  }
  if (expected > 0 || at !== bytes.length) throw new TypeError("it is not in this protocol's encoding");
  return hasSpecial;
}
