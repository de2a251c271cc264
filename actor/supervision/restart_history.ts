import type { Random } from "../runtime/random.ts";
import type { SupervisionRules } from "./supervisor_strategy.ts";

/** One actor's restarts, for retry limits and backoff. */
export class RestartHistory {
  #recent: number[] = [];
  #failuresInARow = 0;
  #runningSince = -Infinity;

  /** Records a restart and returns the wait before it, or undefined when the retry limit forbids it. */
  admit({ maxRetries, within, backoff }: SupervisionRules, now: number, random: Random): number | undefined {
    if (maxRetries !== Infinity) {
      while (this.#recent.length > 0 && now - this.#recent[0] >= within) this.#recent.shift();
      if (this.#recent.length >= maxRetries) return undefined;
      this.#recent.push(now);
    }
    if (backoff === undefined) return 0;
    if (now - this.#runningSince >= backoff.resetAfter) this.#failuresInARow = 0;
    const base = Math.min(backoff.max, backoff.min * 2 ** this.#failuresInARow++);
    const wait = base * (1 + backoff.randomFactor * random());
    this.#runningSince = now + wait;
    return wait;
  }
}
