/** Paces writes as a slow line would: bytes leave when the last of them would have been carried. */
export class Throttle {
  readonly #bytesPerMs: number;
  /** When the line will have carried all that has left. Undefined while nothing waits for it. */
  #freeAt: number | undefined;

  constructor(bytesPerMs: number) {
    this.#bytesPerMs = bytesPerMs;
  }

  /** Returns 0 and counts the bytes if they may leave now, and otherwise the wait. Late timers cost no rate. */
  admit(bytes: number, now: number): number {
    const due = (this.#freeAt ??= now) + bytes / this.#bytesPerMs;
    if (due > now) return Math.ceil(due - now);
    this.#freeAt = due;
    return 0;
  }

  /** Nothing waits for the line, which saves up no time meanwhile. */
  idle(): void {
    this.#freeAt = undefined;
  }
}
