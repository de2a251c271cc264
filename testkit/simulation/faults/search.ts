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
  /** `timersAhead` gives the milliseconds until some timers of the run are due. */
  decide(place: number, chance: number, kinds: readonly FaultKind[], timersAhead?: () => number[]): Strike | undefined;
}

/** The share of chances that strike. A high rate suits a short run, and a low one reaches the end of a long run. */
const RATES = [1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 64];
const BURST_RATE = 1 / 3;
/** How often a kind is chosen, against 2 for the others. A crash exposes the most bugs, and few programs read a clock. */
const WEIGHTS: Partial<Record<FaultKind, number>> = { crash: 4, skew: 1 };
/** A time-out of exactly `longest` is meant to outlast a fault, so long faults leave room for the network. */
const NEARLY = 0.95;
const VARIANTS = 36 ** 3;

/**
 * The faults of one seed. It turns on about half of the kinds, since one kind often hides the bugs of another. Plans in
 * several processes pass different `stream`s: they agree on the kinds and the rate, and strike at different places.
 */
export function seededFaults({ kinds, max, longest }: FaultSettings, seed: number, stream = 0): FaultSource {
  const shared = seededRandom(seed, -1), random = seededRandom(seed, -2 - stream);
  const enabled = kinds.flatMap((kind) => Array<FaultKind>(shared() < 0.5 ? 0 : WEIGHTS[kind] ?? 2).fill(kind));
  if (enabled.length === 0) enabled.push(oneOf(shared, kinds));
  const rate = oneOf(shared, RATES);
  // Otherwise a heartbeat or a poll would take most of the strikes, and the rare step of a protocol almost none.
  const favoursRarePlaces = shared() < 0.5;
  // A bug that needs several faults mostly needs the next one while the program still recovers from the last.
  const comesInBursts = shared() < 0.5;
  const count = 1 + randomInteger(shared, max);
  // Together they last two thirds of what they could. So by default they never add up to an ask's default time-out.
  let left = count, timeLeft = Math.max(1, max * 2 / 3) * longest;
  return {
    get isSpent(): boolean {
      return left === 0;
    },
    decide(place, chance, possible, timersAhead) {
      const candidates = enabled.filter((kind) => possible.includes(kind));
      const odds = comesInBursts && left < count ? BURST_RATE : favoursRarePlaces ? rate / (chance + 1) : rate;
      if (candidates.length === 0 || random() >= odds) return undefined;
      left--;
      const kind = oneOf(random, candidates), drawn = drawDuration(random, longest, timersAhead?.() ?? []);
      const duration = Math.max(1, Math.min(drawn, Math.floor(timeLeft - left)));
      timeLeft -= duration;
      return { place, chance, kind, duration, variant: randomInteger(random, VARIANTS) };
    },
  };
}

/**
 * Log-uniform durations cover every scale, but rarely outlast a long time-out or end just as a timer fires. So some are
 * drawn from the upper half, and some are aimed at a timer.
 */
function drawDuration(random: Random, longest: number, timersAhead: readonly number[]): number {
  const share = random(), aims = timersAhead.filter((delay) => delay <= NEARLY * longest);
  const duration = share < 0.25 && aims.length > 0
    ? oneOf(random, aims) + oneOf(random, [0, 0, 1, 2, 5])
    : share < 0.65
    ? longest ** random()
    : longest * (0.5 + (NEARLY - 0.5) * random());
  return Math.min(longest, Math.round(duration));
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
