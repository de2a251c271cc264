import { type Random, scramble } from "../../actor/runtime/random.ts";

const GOLDEN_RATIO = 0x9e3779b9;

/** A generator that depends only on its arguments. Neighbouring seeds, and a seed's streams, are unrelated. */
export function seededRandom(seed: number, stream: number): Random {
  const key = scramble(scramble(seed + GOLDEN_RATIO) + stream);
  let counter = 0;
  return () => scramble(scramble(counter = (counter + GOLDEN_RATIO) | 0) ^ key) / 2 ** 32;
}
