// Where faults strike: chosen by a seed, or taken from the record of an earlier run.
import { type Random, randomInteger } from "../../../actor/runtime/random.ts";
import { oneOf, seededRandom } from "../seeded_random.ts";
import type { FaultKind, FaultSettings } from "./options.ts";

/** All that is needed to inject one fault again. */
export interface Strike {
  /** The hash of the place's name. */
  readonly place: number;
  /** How many chances the place had offered before. */
  readonly chance: number;
  readonly kind: FaultKind;
  readonly duration: number;
  /** Decides the fault's further choices, such as its direction. */
  readonly variant: number;
}

/** Decides which chances become faults. */
export interface FaultSource {
  /** Whether it will strike no more. */
  readonly isSpent: boolean;
  decide(place: number, chance: number, kinds: readonly FaultKind[]): Strike | undefined;
}

const RATES = [1 / 4, 1 / 16, 1 / 64];
const VARIANTS = 36 ** 3;

/**
 * The faults of one seed. It turns on about half of the kinds, since one kind often hides the bugs of another. Plans in
 * several processes pass different `stream`s: they agree on the kinds and the rate, and strike at different places.
 */
export function seededFaults({ kinds, max, longest }: FaultSettings, seed: number, stream = 0): FaultSource {
  const shared = seededRandom(seed, -1), random = seededRandom(seed, -2 - stream);
  const enabled = kinds.filter(() => shared() < 0.5);
  if (enabled.length === 0) enabled.push(oneOf(shared, kinds));
  const rate = oneOf(shared, RATES);
  // Otherwise a heartbeat or a poll would take most of the strikes, and the rare step of a protocol almost none.
  const favoursRarePlaces = shared() < 0.5;
  let left = 1 + randomInteger(shared, max);
  return {
    get isSpent(): boolean {
      return left === 0;
    },
    decide(place, chance, possible) {
      const candidates = possible.filter((kind) => enabled.includes(kind));
      if (candidates.length === 0 || random() >= (favoursRarePlaces ? rate / (chance + 1) : rate)) return undefined;
      left--;
      const kind = oneOf(random, candidates);
      return { place, chance, kind, duration: drawDuration(random, longest), variant: randomInteger(random, VARIANTS) };
    },
  };
}

/** Mostly log-uniform, to cover every scale. That alone rarely outlasts a long time-out, so some are uniform. */
function drawDuration(random: Random, longest: number): number {
  return Math.max(1, Math.round(random() < 0.6 ? longest ** random() : longest * random()));
}

/** Exactly these faults, where their chances come up again. */
export function scriptedFaults(strikes: readonly Strike[]): FaultSource {
  const left = [...strikes];
  return {
    get isSpent(): boolean {
      return left.length === 0;
    },
    decide(place, chance, possible) {
      const index = left.findIndex((it) => it.place === place && it.chance === chance && possible.includes(it.kind));
      return index < 0 ? undefined : left.splice(index, 1)[0];
    },
  };
}
