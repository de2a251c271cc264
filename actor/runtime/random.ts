/**
 * The source of every random choice in a system: each call gives a number from 0 up to, but not including, 1.
 * @internal
 */
export type Random = () => number;

/** The host's generator. */
export const hostRandom: Random = () => Math.random();

/** A whole number from 0 up to, but not including, `bound`. */
export function randomInteger(random: Random, bound: number): number {
  return Math.floor(random() * bound);
}

/** Spreads a change of one bit over all 32, with MurmurHash3's constants. Seeds and consistent hashing depend on it. */
export function scramble(value: number): number {
  value = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  value = Math.imul(value ^ (value >>> 13), 0xc2b2ae35);
  return (value ^ (value >>> 16)) >>> 0;
}
