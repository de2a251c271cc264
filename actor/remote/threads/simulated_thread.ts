import { errorMessage } from "../../errors.ts";
import { NEVER_SCHEDULED } from "../../runtime/clock.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import type { SystemCore } from "../../system/system_core.ts";
import type { LaunchedThread, Post, Posted, ThreadListener, ThreadRecipe } from "./protocol.ts";
import { ThreadSystem } from "./thread_system.ts";

/** Runs a thread's system in this thread, on the simulation's clock and schedule. All else is as on a real thread. */
export function launchSimulatedThread(
  { config, clock, dispatcher, random, extensions }: SystemCore,
  recipe: ThreadRecipe,
  listener: ThreadListener,
): LaunchedThread {
  let isOver = false, isClosed = false;
  const postTo = (receive: (posted: Posted) => void): Post => (posted, transfer) => {
    const arriving = posted.kind === "buffers" ? structuredClone(posted, { transfer }) : posted;
    Promise.resolve().then(() => isOver || receive(arriving));
  };
  // Closing this runtime stops the thread's system, and leaves the main one running.
  const close = (): void => void (isClosed = true);
  const runtime: Runtime = {
    random,
    dispatcher: { dispatch: (runnable) => void (isClosed || dispatcher.dispatch(runnable)), close },
    clock: {
      isSimulated: true,
      now: () => clock.now(),
      schedule: (delay, task) => isClosed ? NEVER_SCHEDULED : clock.schedule(delay, () => isClosed || task()),
      hold: (work) => clock.hold(work),
      continuation: () => clock.continuation?.(),
      close,
    },
  };
  const end = (message: string): void => void (isOver || (isOver = true, listener.ended(new Error(message))));
  const system = new ThreadSystem(recipe, config, runtime, postTo((posted) => listener.posted(posted)));
  for (const [id, factory] of extensions.overrides) system.core.extensions.override(id, factory);
  system.run().then(() => end("its system has terminated"), (error) => end(errorMessage(error)));
  return {
    post: postTo((posted) => system.receive(posted)),
    kill() {
      isOver = isClosed = true;
      return Promise.resolve();
    },
  };
}
