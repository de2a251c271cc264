import type { Clock } from "../../../actor/runtime/clock.ts";
import { randomInteger } from "../../../actor/runtime/random.ts";
import { formatDuration } from "../../../conf/duration.ts";
import type { FaultSettings } from "../../simulation/faults/options.ts";
import { type FaultSource, seededFaults } from "../../simulation/faults/search.ts";
import { seededRandom } from "../../simulation/seeded_random.ts";
import type { RunSettings } from "../settings.ts";

/** What one node's process needs to choose its own faults. */
export interface NodeFaultPlan {
  readonly settings: FaultSettings;
  readonly seed: number;
  /** Differs for each node, and for each start of it. */
  readonly stream: number;
  /** Its share of `max`, less the faults of its earlier starts. */
  readonly quota: number;
}

/** A fault that has struck in a node's process. */
export interface StruckFault {
  readonly text: string;
  readonly duration: number;
}

const MOST_CHANCES_WITHOUT_A_FAULT = 16;

/**
 * The faults of one node's process. Many seeds strike nothing in a short run. That costs little in simulation, but a
 * spec in processes has few runs, so here a fault is forced if none of the first few chances has become one.
 */
export function sourceOf({ settings, seed, stream, quota }: NodeFaultPlan): FaultSource {
  const source = seededFaults({ ...settings, max: quota }, seed, stream);
  let chancesLeft = 1 + randomInteger(seededRandom(seed, 1 + stream), MOST_CHANCES_WITHOUT_A_FAULT);
  const force: FaultSource["decide"] = (place, _, possible) => {
    const kinds = settings.kinds.filter((kind) => possible.includes(kind));
    if (kinds.length === 0 || --chancesLeft > 0) return undefined;
    const forced = seededFaults({ ...settings, kinds }, seed, stream);
    for (;;) {
      const strike = forced.decide(place, 0, kinds);
      if (strike !== undefined) return strike;
    }
  };
  return {
    get isSpent(): boolean {
      return quota === 0 || source.isSpent;
    },
    decide(place, chance, possible) {
      const strike = source.decide(place, chance, possible) ?? force(place, chance, possible);
      if (strike === undefined) return undefined;
      quota--;
      chancesLeft = Infinity;
      return strike;
    },
  };
}

/**
 * The faults of one run in processes. A node must decide at once whether a message is struck, so it cannot ask the
 * others. Instead the seed deals `max` out among the nodes.
 */
export class ProcessFaults {
  readonly struck: (StruckFault & { readonly time: number })[] = [];
  readonly #settings: RunSettings;
  readonly #seed: number;
  readonly #clock: Clock;
  readonly #startOfRun: number;
  readonly #quotas = new Map<string, number>();

  constructor(settings: RunSettings, seed: number, clock: Clock) {
    this.#settings = settings;
    this.#seed = seed;
    this.#clock = clock;
    this.#startOfRun = clock.now();
    const { faults, roles } = settings;
    if (faults === undefined) return;
    const onlyCrashes = faults.kinds.every((kind) => kind === "crash");
    const eligible = roles.filter((role) => !onlyCrashes || faults.crashable.includes(role));
    const first = randomInteger(seededRandom(seed, 0), eligible.length);
    eligible.forEach((role, index) => {
      const place = (index + eligible.length - first) % eligible.length;
      this.#quotas.set(role, Math.ceil((faults.max - place) / eligible.length));
    });
  }

  planFor(role: string, restarts: number): NodeFaultPlan | undefined {
    const { faults: settings, roles } = this.#settings, quota = Math.max(0, this.#quotas.get(role) ?? 0);
    return settings && { settings, seed: this.#seed, stream: restarts * roles.length + roles.indexOf(role), quota };
  }

  record(role: string, fault: StruckFault): void {
    this.#quotas.set(role, this.#quotas.get(role)! - 1);
    this.struck.push({ ...fault, time: Math.round(this.#clock.now() - this.#startOfRun) });
  }

  /** For the report of a failure. */
  describe(): string {
    const lines = this.struck.map(({ text, time }) => `  ${formatDuration(time)}: ${text}`);
    return [
      `Faults with seed ${this.#seed}:${lines.length === 0 ? " none struck" : ""}`,
      ...lines,
      `-Dtest.seed=${this.#seed} plans the same faults again, but real processes may take another course.`,
    ].join("\n");
  }
}
