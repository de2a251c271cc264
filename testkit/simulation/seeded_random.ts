import { type Random, randomInteger, scramble } from "../../actor/runtime/random.ts";

const GOLDEN_RATIO = 0x9e3779b9;

/** A generator that depends only on its arguments. Neighbouring seeds, and a seed's streams, are unrelated. */
export function seededRandom(seed: number, stream: number): Random {
  const key = scramble(scramble(seed + GOLDEN_RATIO) + stream);
  let counter = 0;
  return () => scramble(scramble(counter = (counter + GOLDEN_RATIO) | 0) ^ key) / 2 ** 32;
}

export function oneOf<T>(random: Random, choices: readonly T[]): T {
  return choices[randomInteger(random, choices.length)];
}

/** Ids have 30 bits, which V8 stores without a box, and which take six characters in a schedule string. */
export function deriveId(parent: number, index: number): number {
  return scramble(scramble(parent + GOLDEN_RATIO) + index) >>> 2;
}

/** An id that depends only on `text`. */
export function hashText(text: string): number {
  let hash = 0;
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash, 31) + text.charCodeAt(index) | 0;
  return deriveId(hash, text.length);
}
