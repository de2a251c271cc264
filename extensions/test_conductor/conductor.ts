import type { Address } from "../../actor/addressing/address.ts";
import type { Direction } from "../../actor/remote/faults.ts";
import type { Duration } from "../../conf/mod.ts";

/** Where a controller listens. */
export interface ControllerAddress {
  /** A host name or an IP address. */
  readonly host: string;
  /** The TCP port. */
  readonly port: number;
}

/** Options of `startController`. */
export interface ControllerOptions {
  /** Where to listen: `127.0.0.1` by default. */
  host?: string;
  /** The port: by default a free one. */
  port?: number;
  /** What clients must know. By default `testconductor.token`, or else a random one. */
  token?: string;
}

/** Options of a barrier. */
export interface BarrierOptions {
  /** The longest wait, which is multiplied by the timefactor. By default `testconductor.barrier-timeout`. */
  max?: Duration;
}

/** One node's part in a test that spans several. Only the first node may inject faults or end other nodes. */
export interface Conductor {
  /** Where the controller listens. Throws before a controller or a client is started. */
  readonly sockAddr: ControllerAddress;
  /** What a client needs to join this run. Throws before a controller or a client is started. */
  readonly token: string;
  /**
   * Starts the controller, joins it as `role` and resolves with where it listens. Barriers and questions are held back
   * until `participants` nodes, this one included, have joined.
   */
  startController(participants: number, role: string, options?: ControllerOptions): Promise<ControllerAddress>;
  /** Joins a controller as `role`, trying again while it is not there. The token defaults to `testconductor.token`. */
  startClient(role: string, controller: ControllerAddress, options?: { token?: string }): Promise<void>;
  /** Waits until every node has entered the barrier, or each of the barriers in turn. Rejects with a `BarrierError`. */
  enter(barriers: string | readonly string[], options?: BarrierOptions): Promise<void>;
  /** The address of the system that joined as `role`. */
  getAddressFor(role: string): Promise<Address>;
  /** The roles that have joined and have not been removed. */
  getNodes(): Promise<string[]>;
  /** Makes barriers stop waiting for `role`. The node keeps running. */
  removeNode(role: string): Promise<void>;
  /** Silently drops what `node` sends to `target`, receives from it, or both. */
  blackhole(node: string, target: string, direction: Direction): Promise<void>;
  /** Lifts a blackhole or a throttle. What was dropped stays lost. */
  passThrough(node: string, target: string, direction: Direction): Promise<void>;
  /** Limits the traffic between two nodes to a rate in Mbit/s. */
  throttle(node: string, target: string, direction: Direction, megabitsPerSecond: number): Promise<void>;
  /** Closes the connections between two nodes. They connect again when they need to. */
  disconnect(node: string, target: string): Promise<void>;
  /** Like `disconnect`, but with a TCP reset: messages under way may be lost. */
  abort(node: string, target: string): Promise<void>;
  /** Removes `role` and terminates its system. With `abort`, the others see it die without a word. */
  shutdown(role: string, options?: { abort?: boolean }): Promise<void>;
  /** Removes `role` and makes its process exit at once with `code`. */
  exit(role: string, code: number): Promise<void>;
}

/** The conductor of a multi-node spec. Since the test starts the nodes, it can also act on their processes. */
export interface SpecConductor extends Conductor {
  /**
   * Kills `role` with no hook run, unless it has already stopped, and starts it again at its address. Resolves when its
   * `boot` has finished. Its body does not run again, and barriers no longer wait for it.
   */
  restart(role: string): Promise<void>;
  /** Freezes `role` for `duration`, as a long garbage collection would. Resolves once it is frozen. */
  pause(role: string, duration: Duration): Promise<void>;
  /**
   * Sets how far the clock of `role` is ahead, such as `"2s"`, or behind, such as `"-2s"`. Timers keep their delays. A
   * clock never goes backwards: it stands still until it is that far behind.
   */
  skew(role: string, offset: Duration): Promise<void>;
}
