import type { Throttle } from "./throttle.ts";

/** The injected faults that are in force between this node and one peer. Each count is of overlapping faults. */
export class LinkFaults {
  /** Above 0, what this node sends is lost. */
  sendCuts = 0;
  /** Above 0, what arrives is lost. */
  receiveCuts = 0;
  /** Above 0, what this node sends waits. */
  holds = 0;
  throttle: Throttle | undefined;

  /** Whether either direction is cut. */
  get isCut(): boolean {
    return this.sendCuts > 0 || this.receiveCuts > 0;
  }

  get isEmpty(): boolean {
    return !this.isCut && this.holds === 0 && this.throttle === undefined;
  }
}
