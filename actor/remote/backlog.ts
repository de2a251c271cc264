import type { Cancellable, Clock } from "../runtime/clock.ts";
import { type Letter, sizeOf } from "./letter.ts";

/** The letters that wait for a connection, or for their turn under a throttle. */
export class Backlog {
  readonly #clock: Clock;
  #letters: Letter[] = [];
  #next = 0;
  #bytes = 0;
  #bytesPerMs = Infinity;
  #sink: ((letter: Letter) => void) | undefined;
  /** When the throttled line will have carried all that was released. */
  #freeAt = 0;
  #timer: Cancellable | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  get bytes(): number {
    return this.#bytes;
  }

  get isThrottled(): boolean {
    return this.#bytesPerMs !== Infinity;
  }

  add(letter: Letter): void {
    if (this.#sink !== undefined && this.#bytes === 0 && !this.isThrottled) return this.#sink(letter);
    this.#letters.push(letter);
    this.#bytes += sizeOf(letter);
    if (this.#timer === undefined) this.#restart();
  }

  /** Sets where letters go from now on. Without a sink they wait. */
  drainTo(sink: ((letter: Letter) => void) | undefined): void {
    this.#sink = sink;
    this.#restart();
  }

  /** Infinity lifts the throttle. */
  throttle(bytesPerMs: number): void {
    this.#bytesPerMs = bytesPerMs;
    this.#restart();
  }

  /** Removes and returns all that waits. */
  clear(): Letter[] {
    const letters = this.#letters.slice(this.#next);
    this.#letters = [];
    this.#next = this.#bytes = 0;
    return letters;
  }

  #restart(): void {
    this.#timer?.cancel();
    this.#timer = undefined;
    if (this.#sink === undefined) return;
    this.#freeAt = this.#clock.now();
    this.#release();
  }

  /** A letter leaves when its last byte would have. Times add up from `#freeAt`, so late timers cost no rate. */
  #release(): void {
    const now = this.#clock.now();
    while (this.#next < this.#letters.length) {
      const letter = this.#letters[this.#next];
      const due = this.#freeAt + sizeOf(letter) / this.#bytesPerMs;
      if (due > now) {
        this.#timer = this.#clock.schedule(Math.ceil(due - now), () => this.#release());
        break;
      }
      this.#freeAt = due;
      this.#next++;
      this.#bytes -= sizeOf(letter);
      this.#sink!(letter);
    }
    if (this.#bytes === 0) this.#timer = undefined;
    if (2 * this.#next >= this.#letters.length) this.#letters.splice(0, this.#next), this.#next = 0;
  }
}
