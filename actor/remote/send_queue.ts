import type { Cancellable, Clock } from "../runtime/clock.ts";
import { type OutboundFrame, sizeOf } from "./outbound_frame.ts";

/** The frames that wait for a connection, or for their turn under a throttle. */
export class SendQueue {
  readonly #clock: Clock;
  #frames: OutboundFrame[] = [];
  #next = 0;
  #bytes = 0;
  #bytesPerMs = Infinity;
  #sink: ((frame: OutboundFrame) => void) | undefined;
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

  add(frame: OutboundFrame): void {
    if (this.#sink !== undefined && this.#bytes === 0 && !this.isThrottled) return this.#sink(frame);
    this.#frames.push(frame);
    this.#bytes += sizeOf(frame);
    if (this.#timer === undefined) this.#restart();
  }

  /** Sets where frames go from now on. Without a sink they wait. */
  drainTo(sink: ((frame: OutboundFrame) => void) | undefined): void {
    this.#sink = sink;
    this.#restart();
  }

  /** Infinity lifts the throttle. */
  throttle(bytesPerMs: number): void {
    this.#bytesPerMs = bytesPerMs;
    this.#restart();
  }

  /** Removes and returns all that waits. */
  clear(): OutboundFrame[] {
    const frames = this.#frames.slice(this.#next);
    this.#frames = [];
    this.#next = this.#bytes = 0;
    return frames;
  }

  #restart(): void {
    this.#timer?.cancel();
    this.#timer = undefined;
    if (this.#sink === undefined) return;
    this.#freeAt = this.#clock.now();
    this.#release();
  }

  /** A frame leaves when its last byte would have. Times add up from `#freeAt`, so late timers cost no rate. */
  #release(): void {
    const now = this.#clock.now();
    while (this.#next < this.#frames.length) {
      const frame = this.#frames[this.#next];
      const due = this.#freeAt + sizeOf(frame) / this.#bytesPerMs;
      if (due > now) {
        this.#timer = this.#clock.schedule(Math.ceil(due - now), () => this.#release());
        break;
      }
      this.#freeAt = due;
      this.#next++;
      this.#bytes -= sizeOf(frame);
      this.#sink!(frame);
    }
    if (this.#bytes === 0) this.#timer = undefined;
    if (2 * this.#next >= this.#frames.length) this.#frames.splice(0, this.#next), this.#next = 0;
  }
}
