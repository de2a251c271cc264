import type { Random } from "../../actor/random.ts";

const GOLDEN_RATIO = 0x9e3779b9;

/** Spreads every bit of a 32-bit number over all the others. */
function scramble(value: number): number {
  value = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  value = Math.imul(value ^ (value >>> 13), 0xc2b2ae35);
  return (value ^ (value >>> 16)) >>> 0;
}

/** A generator that depends only on its arguments. Neighbouring seeds, and a seed's streams, are unrelated. */
export function seededRandom(seed: number, stream: number): Random {
  const key = scramble(scramble(seed + GOLDEN_RATIO) + stream);
  let counter = 0;
  return () => scramble(scramble(counter = (counter + GOLDEN_RATIO) | 0) ^ key) / 2 ** 32;
}
