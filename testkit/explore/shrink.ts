import { LAST } from "../simulation/departures.ts";
import type { Strike } from "../simulation/faults/search.ts";
import { LARGEST_SEED } from "../simulation/settings.ts";
import { isOverBudget, SimulationError } from "../simulation/simulation_errors.ts";
import { shownEvents, signatureOf } from "./failure_view.ts";
import { findFocus } from "./focus.ts";
import type { RunSchedule } from "./schedule.ts";
import { type FailedRun, hasFailed, runOnce, type Subject } from "./single_run.ts";
import { Trials } from "./trials.ts";

/** With more departures than this, a schedule string is too long to paste. */
const MOST_DEPARTURES = 40;

/** How many failures of other seeds are compared, to pick a second starting point. */
const MOST_FRESH_FAILURES = 16;

/** A run that fails like the original, with its measures. */
interface Candidate {
  readonly run: FailedRun;
  readonly faults: number;
  /** The events shown, plus the messages handled, since those can matter through shared state. */
  readonly size: number;
}

function measure(run: FailedRun): Candidate {
  const handled = run.simulation.trace!.events.filter(({ handledAt }) => handledAt !== undefined).length;
  return { run, faults: run.schedule.strikes!.length, size: shownEvents(run, []).length + handled };
}

/** Below zero if `a` is simpler than `b`. */
function compare(a: Candidate, b: Candidate): number {
  return a.faults - b.faults || a.size - b.size;
}

/** Looks for a simpler run that fails like `original`. `again` is a second run of it, which recorded its order. */
export async function shrink(subject: Subject, original: FailedRun, again: FailedRun): Promise<FailedRun> {
  const trials = new Trials(subject, original), faults = original.schedule.strikes!.length;
  // A livelock is shown as one turn, so only fewer faults are worth another run of the whole step budget.
  const isLivelock = isOverBudget(original.failure.cause);
  let shrunk = isLivelock && faults === 0
    ? original
    : await trials.spend(0.9, () => new Shrinker(trials, again).shrink());
  if (isLivelock && shrunk.schedule.strikes!.length === faults) shrunk = original;
  if (shrunk !== original && shrunk.failure.cause instanceof SimulationError) {
    // A trial gives up on a run sooner than the settings do, so this may only have looked endless.
    const full = await runOnce(subject, shrunk.schedule);
    shrunk = hasFailed(full) && signatureOf(full) === signatureOf(original) ? full : original;
  }
  return { ...shrunk, schedule: { ...shrunk.schedule, focus: await findFocus(trials, shrunk) } };
}

class Shrinker {
  readonly #trials: Trials;
  readonly #signature: string;
  /** The run that is being changed. */
  #current: Candidate;
  /** The simplest run so far whose schedule string is short. */
  #best: Candidate;

  constructor(trials: Trials, original: FailedRun) {
    this.#trials = trials;
    this.#signature = signatureOf(original);
    this.#current = this.#best = measure(original);
  }

  get #schedule(): RunSchedule {
    return this.#current.run.schedule;
  }

  async shrink(): Promise<FailedRun> {
    const { seed } = this.#schedule;
    await this.#trials.spend(0.5, () => this.#simplify());
    // No small change may lead from this run to the shortest one, so start again from other seeds' failures.
    let fresh: Candidate | undefined;
    await this.#trials.spend(0.4, async () => {
      for (let offset = 1, failures = 0; failures < MOST_FRESH_FAILURES && this.#trials.hasBudget; offset++) {
        const found = await this.#run({ seed: (seed + offset) % (LARGEST_SEED + 1) }, true);
        if (found === undefined) continue;
        failures++;
        if (fresh === undefined || found.size < fresh.size) fresh = found;
      }
    });
    if (fresh !== undefined && (fresh.size < this.#best.size || this.#best.faults > 1)) {
      this.#current = fresh;
      await this.#trials.spend(0.7, () => this.#simplify());
    }
    this.#current = this.#best;
    await this.#trials.spend(0.6, () => this.#shortenFaults());
    return this.#best.run;
  }

  async #simplify(): Promise<void> {
    const { recorded } = this.#current.run;
    await this.#try({ departures: recorded });
    let before: Candidate;
    do {
      before = this.#current;
      await this.#removeFaults();
      await this.#trials.spend(0.6, () => this.#removeDepartures());
      await this.#moveFaultsEarlier();
      await this.#trials.spend(0.6, () => this.#putOffSteps());
    } while (compare(this.#current, before) < 0);
  }

  async #removeFaults(): Promise<void> {
    for (const strike of this.#schedule.strikes!.toReversed()) {
      const strikes = this.#schedule.strikes!.filter((other) => other !== strike);
      if (strikes.length === this.#schedule.strikes!.length) continue;
      if (!await this.#try({ strikes, departures: new Map() })) await this.#try({ strikes });
    }
  }

  /** Delta debugging: tries without all of them, then without each half, each quarter, and so on. */
  async #removeDepartures(): Promise<void> {
    if (this.#schedule.departures === undefined) return void await this.#try({ departures: new Map() });
    for (let chunk = this.#schedule.departures.size; chunk > 0; chunk = chunk === 1 ? 0 : Math.ceil(chunk / 2)) {
      for (let end = this.#schedule.departures.size; end > 0 && this.#trials.hasBudget; end -= chunk) {
        const start = Math.max(0, end - chunk);
        await this.#try({ departures: new Map([...this.#schedule.departures].toSpliced(start, end - start)) });
      }
    }
  }

  /** A failure at the tenth request can often happen at the first. */
  async #moveFaultsEarlier(): Promise<void> {
    for (let index = 0; index < this.#schedule.strikes!.length; index++) {
      const { chance } = this.#schedule.strikes![index];
      for (const earlier of new Set([0, 1, chance >> 1, chance - 1])) {
        if (earlier >= 0 && earlier < chance && await this.#tryStrike(index, { chance: earlier })) break;
      }
    }
  }

  /** Work that the failure does not need can often be put off until after it. */
  async #putOffSteps(): Promise<void> {
    const tried = new Set<number | undefined>([undefined]);
    while (this.#trials.hasBudget) {
      const { departures } = this.#schedule;
      const step = this.#current.run.simulation.trace!.events.find(({ step }) => !tried.has(step))?.step;
      if (step === undefined || departures === undefined) return;
      tried.add(step);
      await this.#try({ departures: new Map(departures).set(step, LAST) }, "simpler");
    }
  }

  /** The shortest duration that still fails points at the time-out that the fault outlasts. */
  async #shortenFaults(): Promise<void> {
    for (let index = 0; index < this.#schedule.strikes!.length; index++) {
      let passes = 0, fails = this.#schedule.strikes![index].duration;
      while (fails - passes > 1 && this.#trials.hasBudget && index < this.#schedule.strikes!.length) {
        const duration = passes === 0 ? 1 : Math.ceil((passes + fails) / 2);
        if (await this.#tryStrike(index, { duration })) fails = duration;
        else passes = duration;
      }
    }
  }

  #tryStrike(index: number, change: Partial<Strike>): Promise<boolean> {
    const strikes = this.#schedule.strikes!;
    return this.#try({ strikes: strikes.with(index, { ...strikes[index], ...change }) });
  }

  /** Keeps `change` if the run still fails in the same way. */
  async #try(change: Partial<RunSchedule>, goal: "simpler" | "no worse" = "no worse"): Promise<boolean> {
    const found = await this.#run({ ...this.#schedule, ...change });
    if (found === undefined || compare(found, this.#current) >= (goal === "simpler" ? 0 : 1)) return false;
    this.#current = found;
    if (hasShortString(found) && compare(found, this.#best) <= 0) this.#best = found;
    return true;
  }

  async #run(schedule: RunSchedule, recordsOrder = false): Promise<Candidate | undefined> {
    const result = await this.#trials.run(schedule, { recordsOrder });
    if (!hasFailed(result) || signatureOf(result) !== this.#signature) return undefined;
    const found = measure(result);
    if (hasShortString(found) && compare(found, this.#best) < 0) this.#best = found;
    return found;
  }
}

function hasShortString({ run }: Candidate): boolean {
  return (run.schedule.departures?.size ?? 0) <= MOST_DEPARTURES;
}
