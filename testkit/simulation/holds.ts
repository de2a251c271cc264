/** One piece of outside work that the clock waits for. */
export interface Hold {
  /** The work has settled. */
  settle(): void;
  /** Lets go of the clock. Returns false when it already had. */
  cancel(): boolean;
}

/** How long settled work waits for newer work, in real milliseconds. */
export const PATIENCE = 100;

/** The outside work that is pending in a world, oldest first. */
export class Holds {
  readonly #isSettled = new Map<Hold, boolean>();
  readonly #defers: boolean;
  readonly #onChange: () => void;
  #isPatient = true;

  /** With `defers`, settled work stays held until nothing can run, so that the speed of I/O cannot change a replay. */
  constructor(defers: boolean, onChange: () => void) {
    this.#defers = defers;
    this.#onChange = onChange;
  }

  get size(): number {
    return this.#isSettled.size;
  }

  /** `onRelease` is called once, when the hold ends. */
  add(onRelease: () => void): Hold {
    const hold: Hold = {
      settle: () => {
        if (!this.#defers) hold.cancel();
        if (!this.#isSettled.has(hold)) return;
        this.#isSettled.set(hold, true);
        this.#onChange();
      },
      cancel: () => {
        if (!this.#isSettled.delete(hold)) return false;
        onRelease();
        this.#onChange();
        return true;
      },
    };
    this.#isSettled.set(hold, false);
    this.#onChange();
    return hold;
  }

  get hasSettled(): boolean {
    return [...this.#isSettled.values()].includes(true);
  }

  /**
   * The settled holds, for the caller to cancel, but none until the newest has settled. Work that ends in the order in
   * which it began, as queries on one connection do, then always comes back together.
   */
  takeSettled(): Hold[] {
    const holds = [...this.#isSettled.keys()];
    if (this.#isPatient && !this.#isSettled.get(holds.at(-1)!)) return [];
    this.#isPatient = true;
    return holds.filter((hold) => this.#isSettled.get(hold));
  }

  /** Stops waiting for the newest hold, which may itself be waiting for the outcome of an older one. */
  losePatience(): void {
    this.#isPatient = false;
    this.#onChange();
  }

  cancelAll(): void {
    for (const hold of this.#isSettled.keys()) hold.cancel();
  }
}
