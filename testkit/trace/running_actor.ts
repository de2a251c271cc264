import { AsyncLocalStorage } from "node:async_hooks";
import { Cell } from "../../actor/cell/cell.ts";
import type { Runnable } from "../../actor/runtime/dispatcher.ts";
import type { Runtime } from "../../actor/runtime/runtime.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";

const running = new AsyncLocalStorage<Runnable | undefined>();

/**
 * The actor of `core` whose code is running, also after an `await`. It needs a runtime from `trackingActors`. A message's
 * sender cannot be used for this, because it is optional and may be forwarded.
 */
export function runningActor(core: SystemCore): Cell | undefined {
  const cell = running.getStore();
  return cell instanceof Cell && cell.core === core ? cell : undefined;
}

/** Wraps a runtime so that it records which actor is running. */
export function trackingActors({ clock, dispatcher, random }: Runtime): Runtime {
  const wrappers = new WeakMap<Runnable, Runnable>();
  const wrap = (runnable: Runnable): Runnable => {
    const run = (limit: number): number => runnable.run(limit);
    const wrapper = { nextRunnable: undefined, run: (limit: number) => running.run(runnable, run, limit) };
    wrappers.set(runnable, wrapper);
    return wrapper;
  };
  return {
    random,
    clock: {
      now: () => clock.now(),
      schedule(delay, task) {
        const owner = running.getStore();
        return clock.schedule(delay, () => running.run(owner, task));
      },
      hold: (work) => clock.hold(work),
      close: () => clock.close(),
    },
    dispatcher: {
      dispatch: (runnable) => dispatcher.dispatch(wrappers.get(runnable) ?? wrap(runnable)),
      close: () => dispatcher.close(),
    },
  };
}
