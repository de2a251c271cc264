import type { Cancellable, Clock } from "../../../actor/runtime/clock.ts";
import { formatDuration } from "../../../conf/duration.ts";
import { hashText } from "../seeded_random.ts";
import type { FaultKind, FaultSettings } from "./options.ts";
import type { FaultSource, Strike } from "./search.ts";

/** A fault that struck in a run. */
export interface InjectedFault {
  /** Its kind. */
  readonly kind: FaultKind;
  /** When it struck, in milliseconds since the run began. */
  readonly time: number;
  /** How long it was to last, in milliseconds. */
  readonly duration: number;
  /** The fault in words, such as `crashed db at 120ms, after it received "put"`. */
  readonly description: string;
}

/** How a fault is described and ended. It reads `${what} at 120ms, ${when}`. */
export interface FaultDetails {
  readonly what: string;
  readonly when?: string;
  /** Called once: after the fault's duration, or when the plan ends. */
  readonly end?: () => unknown;
}

/** A fault that the plan has chosen, for the caller to apply. */
export interface Fault {
  readonly kind: FaultKind;
  /** Whole milliseconds, from 1 to `longest`. */
  readonly duration: number;
  /** Makes a further choice, in a way that a replay repeats. */
  pick<T>(choices: readonly T[]): T;
  /** Records the fault, extends the testkit's limits, and schedules its end. */
  start(details: FaultDetails): void;
}

/** What a plan needs from the run. */
export interface FaultHost {
  /** A clock that no fault acts on. */
  readonly clock: Pick<Clock, "now" | "schedule">;
  /** The milliseconds until some timers of the run are due, for faults to aim at. */
  readonly timersAhead?: () => number[];
  /** Told of each fault as it starts. */
  readonly note?: (kind: "fault", text: string) => void;
}

/** The faults of one run. Code that can apply a fault offers chances with `strike`, and the plan takes a few. */
export class FaultPlan {
  readonly settings: FaultSettings;
  readonly started: InjectedFault[] = [];
  /** The chances that were taken, from which `scriptedFaults` repeats this run. */
  readonly strikes: Strike[] = [];
  readonly #source: FaultSource;
  readonly #host: FaultHost;
  readonly #startOfRun: number;
  readonly #chances = new Map<number, number>();
  readonly #inForce = new Set<() => unknown>();
  /** The ends that have been called and may still be under way, such as the restart of a node. */
  readonly #endings: unknown[] = [];
  readonly #endListeners: (() => unknown)[] = [];
  readonly #allowances: { readonly millis: number; readonly until: number }[] = [];
  #state: "waiting" | "begun" | "stopped" = "waiting";

  constructor(settings: FaultSettings, source: FaultSource, host: FaultHost) {
    this.settings = settings;
    this.#source = source;
    this.#host = host;
    this.#startOfRun = host.clock.now();
  }

  /** Whether a fault can strike now. */
  get isActive(): boolean {
    return this.#state === "begun" && !this.#source.isSpent;
  }

  /** Whether any fault has struck in this run, here or in another process. */
  get hasStruck(): boolean {
    return this.#allowances.length > 0;
  }

  /** Whether the time for faults is over. A fault that was chosen earlier must then not start. */
  get isStopped(): boolean {
    return this.#state === "stopped";
  }

  /** Nothing strikes before this. */
  begin(): void {
    if (this.#state === "waiting") this.#state = "begun";
  }

  /** Offers a chance for a fault of one of `kinds`. `place` must be the same in every run, so it holds no id or port. */
  strike(place: string, kinds: readonly FaultKind[]): Fault | undefined {
    if (!this.isActive) return undefined;
    const hash = hashText(place), chance = this.#chances.get(hash) ?? 0;
    this.#chances.set(hash, chance + 1);
    const strike = this.#source.decide(hash, chance, kinds, this.#host.timersAhead);
    if (strike === undefined) return undefined;
    this.strikes.push(strike);
    let { variant } = strike;
    return {
      kind: strike.kind,
      duration: strike.duration,
      pick(choices) {
        const choice = choices[variant % choices.length];
        variant = Math.floor(variant / choices.length);
        return choice;
      },
      start: (details) => this.#start(strike, details),
    };
  }

  /** Lets no new fault strike. Those in force run their course. */
  stop(): void {
    this.#state = "stopped";
  }

  /** Lets no new fault strike, and ends those in force. Resolves when they have all ended. */
  async end(): Promise<void> {
    this.stop();
    for (const end of this.#inForce) end();
    for (const listener of this.#endListeners.splice(0)) this.#endings.push(listener());
    await Promise.all(this.#endings);
  }

  /** `end` calls `listener` once, and waits for it. */
  onEnd(listener: () => unknown): void {
    this.#endListeners.push(listener);
  }

  /** Extends the testkit's limits for a fault: by its duration, and by `longest` for the program to recover. */
  allowFor(duration: number): void {
    const millis = duration + this.settings.longest;
    this.#allowances.push({ millis, until: this.#host.clock.now() + millis });
  }

  /** Returns a function that gives the milliseconds which faults have added to a wait that begins now. */
  watchAllowance(): () => number {
    const since = this.#host.clock.now();
    return () => this.#allowances.reduce((sum, { millis, until }) => until > since ? sum + millis : sum, 0);
  }

  /** Calls `task` after `delay`, plus what faults add meanwhile. */
  deadline(schedule: (delay: number, task: () => void) => Cancellable, delay: number, task: () => void): Cancellable {
    const allowance = this.watchAllowance();
    let granted = 0;
    const expire = (): void => {
      const more = allowance() - granted;
      granted += more;
      if (more > 0) timer = schedule(more, expire);
      else task();
    };
    let timer = schedule(delay, expire);
    return { cancel: () => timer.cancel() };
  }

  #start({ kind, duration }: Strike, { what, when, end }: FaultDetails): void {
    const { clock, note } = this.#host;
    const time = Math.round(clock.now() - this.#startOfRun), circumstance = when === undefined ? "" : `, ${when}`;
    this.started.push({ kind, time, duration, description: `${what} at ${formatDuration(time)}${circumstance}` });
    note?.("fault", what + circumstance);
    this.allowFor(duration);
    if (end === undefined) return;
    const finish = (): void => {
      timer.cancel();
      if (this.#inForce.delete(finish)) this.#endings.push(end());
    };
    const timer = clock.schedule(duration, finish);
    this.#inForce.add(finish);
  }
}
