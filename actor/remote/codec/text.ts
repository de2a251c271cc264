/** Up to this length, a loop over the bytes is quicker than a call into the runtime. */
const SHORT_TEXT = 96;
const CACHE_SIZE = 1024;

const decoder = new TextDecoder();

/** Short texts that were read lately, by a hash of their bytes. Keys, tags and refs recur in message after message. */
const cache: string[] = new Array(CACHE_SIZE).fill("");

/** For each length, an array to gather character codes in. */
const codeArrays: number[][] = [];

/** Decodes the UTF-8 from `start` up to `end`. */
export function readText(bytes: Uint8Array, start: number, end: number): string {
  const length = end - start;
  if (length > SHORT_TEXT) return decoder.decode(bytes.subarray(start, end));
  let hash = 0, all = 0;
  for (let at = start; at < end; at++) {
    hash = (Math.imul(hash, 31) + bytes[at]) | 0;
    all |= bytes[at];
  }
  if (all >= 0x80) return decoder.decode(bytes.subarray(start, end));
  const slot = hash & (CACHE_SIZE - 1), cached = cache[slot];
  if (cached.length === length) {
    let index = 0;
    while (index < length && cached.charCodeAt(index) === bytes[start + index]) index++;
    if (index === length) return cached;
  }
  const codes = codeArrays[length] ??= Array.from({ length }, () => 0);
  for (let index = 0; index < length; index++) codes[index] = bytes[start + index];
  return cache[slot] = String.fromCharCode.apply(undefined, codes);
}
