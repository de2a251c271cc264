import { formatDuration, toMillis } from "../../conf/duration.ts";
import type { Duration } from "../../conf/mod.ts";
import { SystemTerminatedError } from "../errors.ts";
import type { Cancellable, Clock } from "../runtime/clock.ts";

/** What sleeps need from their system. */
interface SleepsHost {
  readonly clock: Clock;
  readonly state: "running" | "terminating" | "terminated";
  readonly settings: { readonly terminationTimeout: number };
}

/** A timer that somebody awaits, and that therefore must not be dropped in silence when the system ends. */
interface Wait {
  readonly dueAt: number;
  /** Whether it limits other work, which should get some time to finish while the system terminates. */
  readonly isLimit: boolean;
  timer: Cancellable;
  readonly onInterrupt: () => void;
}

/**
 * A system's pending sleeps and time limits. They are tracked so that termination can interrupt them.
 * @internal
 */
export class Sleeps {
  readonly #host: SleepsHost;
  readonly #pending = new Set<Wait>();

  constructor(host: SleepsHost) {
    this.#host = host;
  }

  start(duration: Duration, signal?: AbortSignal): Promise<void> {
    const { clock, state, settings } = this.#host;
    const promise = new Promise<void>((resolve, reject) => {
      const millis = toMillis(duration, "sleep");
      const interrupted = (): Error =>
        new SystemTerminatedError(`Cannot sleep for ${formatDuration(millis)}: the system terminated`);
      signal?.throwIfAborted();
      if (state === "terminated") throw interrupted();
      if (state === "terminating" && millis >= settings.terminationTimeout) throw interrupted();
      const resume = clock.continuation?.() ?? ((settle) => settle());
      const wait = this.#add(millis, false, () => {
        signal?.removeEventListener("abort", abort);
        resume(resolve);
      }, () => {
        signal?.removeEventListener("abort", abort);
        promise.catch(() => {}); // Avoids an unhandled rejection if nobody awaits the sleep.
        reject(interrupted());
      });
      const abort = (): void => {
        this.#remove(wait);
        resume(() => reject(signal!.reason));
      };
      signal?.addEventListener("abort", abort, { once: true });
    });
    return promise;
  }

  /** Calls `onDue` after `millis`, or else `onInterrupt` if termination cannot wait that long. */
  limit(millis: number, onDue: () => void, onInterrupt: () => void): Cancellable {
    const wait = this.#add(millis, true, onDue, onInterrupt);
    if (this.#host.state !== "running") this.#shorten(wait);
    return { cancel: () => this.#remove(wait) };
  }

  /** Ends the waits that could keep an actor from stopping in time. Shorter ones are left to finish. */
  interruptLong(): void {
    const latest = this.#host.clock.now() + this.#host.settings.terminationTimeout;
    for (const wait of this.#pending) {
      if (wait.isLimit) this.#shorten(wait);
      else if (wait.dueAt >= latest) this.#interrupt(wait);
    }
  }

  interruptAll(): void {
    for (const wait of this.#pending) this.#interrupt(wait);
  }

  #add(millis: number, isLimit: boolean, onDue: () => void, onInterrupt: () => void): Wait {
    const { clock } = this.#host;
    const timer = clock.schedule(millis, () => {
      this.#pending.delete(wait);
      onDue();
    });
    const wait: Wait = { dueAt: clock.now() + millis, isLimit, timer, onInterrupt };
    this.#pending.add(wait);
    return wait;
  }

  /** Limited work gets half of the termination time-out, as an ask does, so that its actor can still stop in time. */
  #shorten(wait: Wait): void {
    const { clock, settings } = this.#host, grace = settings.terminationTimeout / 2;
    if (wait.dueAt <= clock.now() + grace) return;
    wait.timer.cancel();
    wait.timer = clock.schedule(grace, () => this.#interrupt(wait));
  }

  #interrupt(wait: Wait): void {
    this.#remove(wait);
    wait.onInterrupt();
  }

  #remove(wait: Wait): boolean {
    wait.timer.cancel();
    return this.#pending.delete(wait);
  }
}
