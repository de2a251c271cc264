import { AsyncLocalStorage } from "node:async_hooks";
import { Cell } from "../../actor/cell/cell.ts";
import { type AsyncContext, captureContext, runDetached, runInContext } from "../../actor/runtime/async_context.ts";
import type { Runnable } from "../../actor/runtime/dispatcher.ts";
import type { Runtime } from "../../actor/runtime/runtime.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";

/** Whose code is running. */
export interface Running {
  readonly actor: Runnable | undefined;
  /** Kept by `runAs`, since restoring a context costs less than making one. */
  context?: AsyncContext;
}

/** A simulation sets it for every step, and `trackingActors` does so in real time. */
export const running: AsyncLocalStorage<Running | undefined> = new AsyncLocalStorage();

/**
 * The actor of `core` whose code is running, also after an `await`. A message's sender cannot be used for this, because
 * it is optional and may be forwarded.
 */
export function runningActor(core: SystemCore): Cell | undefined {
  const cell = running.getStore()?.actor;
  return cell instanceof Cell && cell.core === core ? cell : undefined;
}

/** Calls `task` as the code of `owner`, in an async context that holds nothing else. */
export function runAs<T>(owner: Running, task: () => T): T {
  return runInContext(owner.context ??= runDetached(() => running.run(owner, captureContext)), task);
}

/** The actor whose turn is on the stack. Unlike `running`, no change of async context affects it. */
let inTurn: Running | undefined;

/** Gives `owner.actor` a turn of at most `limit` steps. */
export function runTurn(owner: Running, limit: number): number {
  const outer = inTurn;
  inTurn = owner;
  const steps = runAs(owner, () => owner.actor!.run(limit));
  inTurn = outer;
  return steps;
}

/** With `actor.propagate-context` a handler runs in its sender's context, which names the sender as the running actor. */
export function keepRunningActor(core: SystemCore): void {
  core.addTap({
    received(recipient) {
      if (core.interceptor === undefined || running.getStore() === inTurn) return;
      if (inTurn?.actor instanceof Cell && inTurn.actor.self === recipient) running.enterWith(inTurn);
    },
  });
}

/** Wraps a real runtime so that it records which actor is running. */
export function trackingActors({ clock, dispatcher, random }: Runtime): Runtime {
  const wrappers = new WeakMap<Runnable, Runnable>();
  const wrap = (runnable: Runnable): Runnable => {
    const owner = { actor: runnable };
    const wrapper = { nextRunnable: undefined, run: (limit: number) => runTurn(owner, limit) };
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
