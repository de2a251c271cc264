import { type Cancellable, type Clock, NEVER_SCHEDULED } from "../../runtime/clock.ts";

const STAGES = 4;

/** A time-out split into four timers. A stall of this process uses up only one, so it cannot cause the time-out. */
export function stagedTimeout(clock: Clock, duration: number, expire: () => void): Cancellable {
  if (duration === Infinity) return NEVER_SCHEDULED;
  let left = STAGES;
  const stage = (): void => {
    if (left-- === 0) expire();
    else timer = clock.schedule(duration / STAGES, stage);
  };
  let timer: Cancellable;
  stage();
  return { cancel: () => timer.cancel() };
}
