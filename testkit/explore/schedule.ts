// The string that ExplorationError.schedule gives and that `replay` takes.
import type { Departures } from "../simulation/departures.ts";
import { FAULT_KINDS } from "../simulation/faults/options.ts";
import type { Strike } from "../simulation/faults/search.ts";
import { LARGEST_SEED } from "../simulation/settings.ts";

/** All the choices of one run. The seed makes those that are not given. */
export interface RunSchedule {
  readonly seed: number;
  readonly strikes?: readonly Strike[];
  readonly departures?: Departures;
  /** If given, the trace shows only the failure's causal past, and the actors that took these steps. */
  readonly focus?: readonly number[];
}

/**
 * Such as `s7-f1ab.0.0.2s.k-o9x.3c-c`: the seed, the faults, the order and the focus. Each is a letter and numbers in
 * base 36. A shell and HOCON both take it without quotes.
 */
export function writeSchedule({ seed, strikes = [], departures, focus }: RunSchedule): string {
  const part = (letter: string, numbers: readonly number[]): string =>
    `-${letter}${numbers.map((number) => number.toString(36)).join(".")}`;
  return [
    `s${seed}`,
    ...strikes.map((it) => part("f", [it.place, it.chance, FAULT_KINDS.indexOf(it.kind), it.duration, it.variant])),
    departures === undefined ? "" : part("o", [...departures].flat()),
    focus === undefined ? "" : part("c", focus),
  ].join("");
}

/** Returns undefined for text that `writeSchedule` cannot have written. */
export function readSchedule(text: string): RunSchedule | undefined {
  const [first, ...parts] = text.split("-"), seed = Number(/^s(\d{1,10})$/.exec(first)?.[1]);
  const strikes: Strike[] = [];
  let departures: Map<number, number> | undefined, focus: number[] | undefined;
  for (const part of parts) {
    const numbers = part.length < 2 ? [] : part.slice(1).split(".").map((digits) => parseInt(digits, 36));
    if (!numbers.every(Number.isSafeInteger)) return undefined;
    if (part[0] === "c") focus = numbers;
    else if (part[0] === "o") {
      departures = new Map();
      for (let index = 0; index + 1 < numbers.length; index += 2) departures.set(numbers[index], numbers[index + 1]);
    } else if (numbers.length === 5 && numbers[2] < FAULT_KINDS.length && numbers[3] > 0) {
      const [place, chance, kind, duration, variant] = numbers;
      strikes.push({ place, chance, kind: FAULT_KINDS[kind], duration, variant });
    }
  }
  const schedule = { seed, strikes, departures, focus };
  return seed <= LARGEST_SEED && writeSchedule(schedule) === text ? schedule : undefined;
}
