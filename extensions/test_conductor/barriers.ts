import type { Cancellable, Clock } from "../../actor/runtime/clock.ts";
import { type Deferred, deferred } from "../../actor/scheduling/deadlines.ts";
import { formatDuration } from "../../conf/duration.ts";
import { BarrierError } from "./errors.ts";

/** Nodes that wait for one another, until the earliest of their deadlines. */
class WaitingNodes {
  readonly #waiters = new Map<string, { done: Deferred; timer: Cancellable | undefined }>();

  get arrived(): string[] {
    return [...this.#waiters.keys()];
  }

  has(role: string): boolean {
    return this.#waiters.has(role);
  }

  add(role: string, timer: Cancellable | undefined): Promise<void> {
    const done = deferred();
    this.#waiters.set(role, { done, timer });
    return done.promise;
  }

  dropDeadline(role: string): void {
    this.#waiters.get(role)?.timer?.cancel();
  }

  releaseIfAllArrived(expected: ReadonlySet<string>): boolean {
    const isComplete = this.#waiters.size > 0 && [...expected].every((role) => this.has(role));
    if (isComplete) this.release(this.arrived);
    return isComplete;
  }

  /** Ends the wait of `roles`. With a `failure`, they reject with a `BarrierError`. */
  release(roles: readonly string[], failure?: string): void {
    for (const role of roles) {
      this.dropDeadline(role);
      const done = this.#waiters.get(role)?.done;
      if (failure === undefined) done?.resolve();
      else done?.reject(new BarrierError(failure));
      this.#waiters.delete(role);
    }
  }
}

/** Lets nodes through a barrier when all have arrived. After one failure, every barrier fails. */
export class BarrierCoordinator {
  /** Called when all nodes have arrived at a barrier. */
  onOpen: (barrier: string) => void = () => {};
  readonly #clock: Clock;
  /** The nodes that barriers wait for. */
  readonly #members = new Set<string>();
  /** The nodes that the end of the run waits for: the members, and removed nodes that still run. */
  readonly #running = new Set<string>();
  readonly #waiting = new WaitingNodes();
  /**
   * The nodes whose bodies have ended. This is separate from the barriers, since a node may finish while the others
   * still use barriers, provided that they remove it.
   */
  readonly #finished = new WaitingNodes();
  #barrier = "";
  #failure: string | undefined;
  #hasEnded = false;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  get members(): string[] {
    return [...this.#members];
  }

  add(role: string): void {
    this.#members.add(role);
    this.#running.add(role);
  }

  enter(role: string, barrier: string, max: number): Promise<void> {
    const refuse = (why: string) => Promise.reject(new BarrierError(`Cannot pass barrier "${barrier}": ${why}`));
    if (!this.#members.has(role)) return refuse(`${role} has been removed`);
    const others = this.#waiting.arrived;
    if (this.#waiting.has(role)) this.fail(`${role} entered "${barrier}" while it waited at "${this.#barrier}"`);
    else if (others.length > 0 && barrier !== this.#barrier) {
      this.fail(`${role} entered "${barrier}" while ${others.join(", ")} waited at "${this.#barrier}"`);
    }
    if (this.#failure !== undefined) return refuse(this.#failure);
    this.#barrier = barrier;
    return this.#wait(this.#waiting, role, max, `barrier "${barrier}"`, this.#members);
  }

  /** Resolves when every node has finished. */
  finish(role: string, max: number): Promise<void> {
    if (this.#hasEnded) return Promise.resolve(); // a node that crashed at the very end, and has restarted
    if (this.#failure !== undefined) return Promise.reject(new BarrierError(`Cannot finish: ${this.#failure}`));
    const limit = this.#members.has(role) ? max : Infinity;
    return this.#wait(this.#finished, role, limit, "the wait for all nodes to finish", this.#running);
  }

  /** Barriers stop waiting for `role`. */
  remove(role: string): void {
    this.#members.delete(role);
    this.#waiting.release([role], `Cannot pass barrier "${this.#barrier}": ${role} has been removed`);
    this.#finished.dropDeadline(role);
    this.#releaseIfComplete();
  }

  /** `role` is down, and will restart. Barriers stop waiting for it, but the end of the run waits for it again. */
  suspend(role: string): void {
    this.#running.add(role);
    this.#finished.release([role], `Cannot finish: ${role} has crashed`);
    this.remove(role);
  }

  /** The connection to `role` has closed. */
  lose(role: string): void {
    if (this.#members.has(role)) return this.fail(`node ${role} was lost`);
    this.#running.delete(role);
    this.#releaseIfComplete();
  }

  /** Fails the current waits and all later ones. Later waits report the first reason. */
  fail(why: string): void {
    this.#failure ??= why;
    const barrier = `barrier "${this.#barrier}"`;
    this.#waiting.release(
      this.#waiting.arrived,
      `Cannot pass ${barrier}: ${why.replace(`${barrier} timed out`, "it timed out")}`,
    );
    this.#finished.release(this.#finished.arrived, `Cannot finish: ${why}`);
  }

  #wait(waiting: WaitingNodes, role: string, max: number, what: string, expected: Set<string>): Promise<void> {
    const timeOut = (): void => {
      const missing = [...expected].filter((one) => !waiting.has(one)).map((one) => one + this.#whereIs(one));
      const attendance = `arrived: ${waiting.arrived.join(", ")}; missing: ${missing.join(", ")}`;
      this.fail(`${what} timed out after ${formatDuration(max)}; ${attendance}`);
    };
    const passed = waiting.add(role, max === Infinity ? undefined : this.#clock.schedule(max, timeOut));
    this.#releaseIfComplete();
    return passed;
  }

  #whereIs(role: string): string {
    if (this.#finished.has(role)) return " (at the end of its spec)";
    return this.#waiting.has(role) ? ` (at barrier "${this.#barrier}")` : "";
  }

  #releaseIfComplete(): void {
    if (this.#waiting.releaseIfAllArrived(this.#members)) this.onOpen(this.#barrier);
    if (this.#finished.releaseIfAllArrived(this.#running)) this.#hasEnded = true;
  }
}
