import type { Cancellable, Clock } from "../runtime/clock.ts";

const STAGES = 4;

/** A time-out in stages. A stall of this process uses up one at most, so what arrived meanwhile is read first. */
export function patientTimeout(clock: Clock, duration: number, expire: () => void): Cancellable {
  let left = STAGES;
  const stage = (): void => {
    if (left-- === 0) expire();
    else timer = clock.schedule(duration / STAGES, stage);
  };
  let timer: Cancellable;
  stage();
  return { cancel: () => timer.cancel() };
}
