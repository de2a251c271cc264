/** Real work, such as a query, that the simulated clock waits for. */
export interface Hold {
  /** The work has settled. */
  settle(): void;
  /** Ends the hold. Returns false if it had already ended. */
  cancel(): boolean;
}

/** How long settled work waits for newer work to settle too, in real milliseconds. */
export const SETTLED_WAIT = 100;

/** The real work that is pending in a simulation, oldest first. */
export class Holds {
  readonly #isSettled = new Map<Hold, boolean>();
  readonly #defers: boolean;
  readonly #onChange: () => void;
  #waitsForNewest = true;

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
   * Returns the settled holds, for the caller to cancel. Returns none until the newest has settled, so that the batch
   * does not depend on timing when work ends in the order in which it began, as queries on one connection do.
   */
  takeSettled(): Hold[] {
    const holds = [...this.#isSettled.keys()];
    if (this.#waitsForNewest && !this.#isSettled.get(holds.at(-1)!)) return [];
    this.#waitsForNewest = true;
    return holds.filter((hold) => this.#isSettled.get(hold));
  }

  /** Lets `takeSettled` go ahead without the newest hold, which may be waiting for the result of an older one. */
  releaseSettled(): void {
    this.#waitsForNewest = false;
    this.#onChange();
  }

  cancelAll(): void {
    for (const hold of this.#isSettled.keys()) hold.cancel();
  }
}
