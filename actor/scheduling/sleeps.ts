import { formatDuration, toMillis } from "../../conf/duration.ts";
import type { Duration } from "../../conf/mod.ts";
import { SystemTerminatedError } from "../errors.ts";
import type { SystemCore } from "../system/system_core.ts";

interface Sleep {
  readonly wakeAt: number;
  interrupt(): void;
}

/** A system's pending `scheduler.sleep` calls, which termination must not leave hanging. */
export class Sleeps {
  readonly #core: SystemCore;
  readonly #pending = new Set<Sleep>();

  constructor(core: SystemCore) {
    this.#core = core;
  }

  start(duration: Duration): Promise<void> {
    const { clock, state, settings } = this.#core;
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
          promise.catch(() => {}); // a sleep that nobody awaits is no unhandled rejection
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
