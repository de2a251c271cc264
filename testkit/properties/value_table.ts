import { types } from "node:util";
import { scramble } from "../../actor/runtime/random.ts";
import { isEqual } from "../equality/equality.ts";

/** Deeper parts do not count towards a hash, which also ends cycles. */
const HASHED_LEVELS = 4;

/** Numbers values from 0, giving deeply equal values the same number. */
export class ValueTable {
  readonly values: unknown[] = [];
  readonly #byHash = new Map<number, number[]>();

  numberOf(value: unknown): number {
    const hash = hashOf(value), alike = this.#byHash.get(hash) ?? [];
    const known = alike.find((number) => isEqual(this.values[number], value, EXACT));
    if (known !== undefined) return known;
    this.#byHash.set(hash, [...alike, this.values.length]);
    return this.values.push(value) - 1;
  }
}

/** Values whose private state cannot be compared get different numbers, which costs time but never a wrong verdict. */
const EXACT = { strict: { isOn: true, warn: () => {} } };

/** Equal values have equal hashes. Parts are summed, since the order of keys and entries does not count. */
export function hashOf(value: unknown, levels: number = HASHED_LEVELS): number {
  if (typeof value !== "object" || value === null) return typeof value === "function" ? 1 : hashText(String(value));
  if (types.isDate(value)) return hashOf(value.getTime());
  if (levels === 0) return 2;
  let sum = 3;
  const add = (key: number, part: unknown): number =>
    sum = (sum + scramble(Math.imul(key, 31) + hashOf(part, levels - 1))) | 0;
  if (Array.isArray(value)) value.forEach((part, index) => add(scramble(index), part));
  else if (types.isMap(value) || types.isSet(value)) {
    for (const [key, part] of value.entries()) add(hashOf(key, levels - 1), part);
  } else for (const [key, part] of Object.entries(value)) add(hashText(key), part);
  return sum;
}

function hashText(text: string): number {
  let hash = 0;
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return hash;
}
