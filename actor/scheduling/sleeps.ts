import { formatDuration, toMillis } from "../../conf/duration.ts";
import type { Duration } from "../../conf/mod.ts";
import { SystemTerminatedError } from "../errors.ts";
import type { Clock } from "../runtime/clock.ts";

/** What sleeps need from their system. */
interface SleepsHost {
  readonly clock: Clock;
  readonly state: "running" | "terminating" | "terminated";
  readonly settings: { readonly terminationTimeout: number };
}

interface Sleep {
  readonly wakeAt: number;
  interrupt(): void;
}

/**
 * A system's pending `scheduler.sleep` calls. They are tracked so that termination can reject them.
 * @internal
 */
export class Sleeps {
  readonly #host: SleepsHost;
  readonly #pending = new Set<Sleep>();

  constructor(host: SleepsHost) {
    this.#host = host;
  }

  start(duration: Duration): Promise<void> {
    const { clock, state, settings } = this.#host;
    const promise = new Promise<void>((resolve, reject) => {
      const millis = toMillis(duration, "sleep");
      const interrupted = (): Error =>
        new SystemTerminatedError(`Cannot sleep for ${formatDuration(millis)}: the system terminated`);
      if (state === "terminated") throw interrupted();
      if (state === "terminating" && millis >= settings.terminationTimeout) throw interrupted();
      const timer = clock.schedule(millis, () => {
        this.#pending.delete(sleep);
        resolve();
      });
      const sleep: Sleep = {
        wakeAt: clock.now() + millis,
        interrupt: () => {
          this.#pending.delete(sleep);
          timer.cancel();
          promise.catch(() => {}); // Avoids an unhandled rejection if nobody awaits the sleep.
          reject(interrupted());
        },
      };
      this.#pending.add(sleep);
    });
    return promise;
  }

  /** Rejects the sleeps that would end at or after `time`. */
  interruptFrom(time: number): void {
    for (const sleep of this.#pending) if (sleep.wakeAt >= time) sleep.interrupt();
  }
}
