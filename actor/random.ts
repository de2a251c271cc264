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
