/** Up to this length, a loop over the bytes is quicker than a call into the runtime. */
const SHORT_TEXT = 96;
const CACHE_SIZE = 1024;

const decoder = new TextDecoder();

/** Short ASCII texts that were read lately, by a hash of a few bytes. Keys, tags and refs recur in message after message. */
const cache: string[] = new Array(CACHE_SIZE).fill("");

/** For each length, an array to gather character codes in. */
const codeArrays: number[][] = [];

/** Decodes the UTF-8 from `start` up to `end`. */
export function readText(bytes: Uint8Array, start: number, end: number): string {
  const length = end - start;
  if (length === 0) return "";
  if (length > SHORT_TEXT) return decoder.decode(bytes.subarray(start, end));
  const hash = ((length * 31 + bytes[start]) * 31 + bytes[start + (length >> 1)]) * 31 + bytes[end - 1];
  const slot = hash & (CACHE_SIZE - 1), cached = cache[slot];
  if (cached.length === length) {
    let index = 0;
    while (index < length && cached.charCodeAt(index) === bytes[start + index]) index++;
    if (index === length) return cached;
  }
  const codes = codeArrays[length] ??= Array.from({ length }, () => 0);
  let all = 0;
  for (let index = 0; index < length; index++) all |= codes[index] = bytes[start + index];
  if (all >= 0x80) return decoder.decode(bytes.subarray(start, end));
  return cache[slot] = String.fromCharCode.apply(undefined, codes);
}
