import { toMillis } from "../../conf/duration.ts";
import type { Duration } from "../../conf/mod.ts";
import type { Cancellable, Clock } from "../runtime/clock.ts";

function periodOf(interval: Duration): number {
  const period = toMillis(interval, "interval");
  if (period === 0) throw new RangeError("Cannot repeat at an interval of 0: it must be longer than that");
  return period;
}

/** Runs `task` at a fixed rate. Ticks that were missed during a stall are dropped, not made up in a burst. */
export function scheduleRepeating(
  clock: Clock,
  initialDelay: Duration,
  interval: Duration,
  task: () => void,
): Cancellable {
  const period = periodOf(interval);
  const first = toMillis(initialDelay, "initial delay");
  let due = clock.now() + first;
  const tick = (): void => {
    const now = clock.now();
    due = due + period > now ? due + period : now + period;
    next = clock.schedule(due - now, tick);
    task();
  };
  let next = clock.schedule(first, tick);
  return { cancel: () => next.cancel() };
}

/** Runs `task` repeatedly. Each wait begins when the task calls the function that it is given. */
export function scheduleWithFixedDelay(
  clock: Clock,
  initialDelay: Duration,
  delay: Duration,
  task: (finished: () => void) => void,
): Cancellable {
  const period = periodOf(delay);
  let isActive = true;
  const tick = (): void => task(finished);
  const finished = (): void => {
    if (isActive) next = clock.schedule(period, tick);
  };
  let next = clock.schedule(toMillis(initialDelay, "initial delay"), tick);
  return {
    cancel(): boolean {
      const wasActive = isActive;
      isActive = false;
      next.cancel();
      return wasActive;
    },
  };
}
