import type { Clock } from "../../../actor/runtime/clock.ts";

/** `clock`, with every time-out longer by `extension()`, which may grow while the time-out is pending. */
export function extendedClock(clock: Clock, extension: () => number): Clock {
  return {
    now: () => clock.now(),
    hold: (work) => clock.hold(work),
    close: () => clock.close(),
    schedule(delay, task) {
      if (delay === 0) return clock.schedule(0, task);
      let granted = 0;
      const expire = (): void => {
        const more = extension() - granted;
        granted += more;
        if (more > 0) timer = clock.schedule(more, expire);
        else task();
      };
      let timer = clock.schedule(delay, expire);
      return { cancel: () => timer.cancel() };
    },
  };
}
