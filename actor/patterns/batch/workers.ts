import { Actor } from "../../actor.ts";
import { ActorRef, recipientOf } from "../../actor_ref.ts";
import type { Cell } from "../../cell/cell.ts";
import { ActorInitializationError, SystemTerminatedError } from "../../errors.ts";
import { ActorCrashed, DeadLetter, UnhandledMessage } from "../../events/events.ts";
import { abandon, subtreeOf } from "../../cell/lifecycle.ts";
import type { Props } from "../../props.ts";
import type { Watcher } from "../../messaging/recipient.ts";
import { scheduleRepeating } from "../../scheduling/repeating.ts";
import type { SystemCore } from "../../system/system_core.ts";
import { Attempt, type Outcome } from "./attempt.ts";
import { WorkerPool } from "./worker_pool.ts";

/** The parent of a batch's own workers. It is under `/user`, so its stop also tells the batch of termination. */
class BatchParent extends Actor {
  receive(message: unknown): void {
    this.unhandled(message);
  }
}

/** Abandons the worker's descendants too, as one that hangs would keep the worker from stopping. */
function abandonWorker(worker: Cell): void {
  subtreeOf(worker).forEach(abandon);
}

/** Sends items to workers. A crash, stop or dead letter fails an attempt at once; only silence waits for the time-out. */
export class Workers implements Watcher {
  readonly #core: SystemCore;
  readonly #parent: Cell;
  readonly #target: ActorRef | WorkerPool;
  readonly #itemTimeout: number;
  #onUnusable: (cause: unknown) => void;
  readonly #attempts = new Map<ActorRef | undefined, Attempt>();

  /** `onUnusable` is called when no further attempt could succeed. */
  constructor(
    core: SystemCore,
    worker: Props | ActorRef,
    settings: { workers: number; itemTimeout: number },
    onUnusable: (cause: unknown) => void,
  ) {
    this.#core = core;
    this.#itemTimeout = settings.itemTimeout;
    this.#onUnusable = onUnusable;
    this.#parent = recipientOf(core.system.actorOf(BatchParent)) as Cell;
    this.#target = worker instanceof ActorRef ? worker : new WorkerPool(this.#parent, worker, settings.workers, this);
    if (worker instanceof ActorRef) recipientOf(worker).addWatcher(this);
    this.#parent.addWatcher(this);
    for (const channel of [ActorCrashed, DeadLetter, UnhandledMessage]) {
      core.eventStream.subscribe<ActorCrashed | DeadLetter>(this.#onEvent, channel);
    }
  }

  /** Whether an attempt would begin at once. */
  get hasRoom(): boolean {
    return this.#target instanceof ActorRef || this.#target.hasRoom;
  }

  /** Never rejects. Returns undefined, without trying, when `isWanted` is false by the time that a worker is free. */
  attempt(item: unknown): Promise<Outcome>;
  attempt(item: unknown, isWanted: () => boolean): Promise<Outcome | undefined>;
  async attempt(item: unknown, isWanted?: () => boolean): Promise<Outcome | undefined> {
    const target = this.#target;
    if (target instanceof ActorRef) return await this.#send(target, item);
    const turn = target.reserve();
    if (turn !== undefined) await turn;
    if (isWanted?.() === false) return void target.release();
    while (!this.#parent.isStopping) {
      const reused = target.takeIdle(), worker = reused ?? target.takeNew();
      const outcome = await this.#send(worker, item);
      // A reused worker may have stopped after its last reply. That does not count as an attempt at this item.
      if (!outcome.ok && outcome.wasUndelivered && reused !== undefined) continue;
      if (!outcome.ok && outcome.hasTimedOut) abandonWorker(recipientOf(worker) as Cell);
      target.release(worker);
      return outcome;
    }
    const error = this.#stoppedError(this.#parent.self);
    this.#onUnusable(error);
    target.release();
    return { ok: false, error };
  }

  #send(worker: ActorRef, item: unknown): Promise<Outcome> {
    const attempt = new Attempt(this.#core, worker, item, this.#itemTimeout, this.#attempts);
    try {
      worker.tell(item, attempt.ref);
    } catch (error) {
      attempt.fail(error);
    }
    if (this.#attempts.has(attempt.ref)) return attempt.outcome;
    // The attempt ended synchronously. Many in a row would block timers and I/O, so yield to the dispatcher.
    return new Promise((resolve) => {
      const run = (): number => (resolve(attempt.outcome), 1);
      this.#core.dispatcher.dispatch({ nextRunnable: undefined, run });
    });
  }

  /** Stops the batch's own workers. Those that have not stopped after `itemTimeout` are abandoned. */
  close(): Promise<void> {
    this.#onUnusable = () => {};
    this.#core.eventStream.unsubscribe(this.#onEvent);
    if (this.#target instanceof ActorRef) recipientOf(this.#target).removeWatcher(this);
    this.#parent.removeWatcher(this);
    return new Promise((resolve) => {
      // Repeat, because abandoning a child starts its parent's postStop, which may hang too.
      const giveUp = (): void => this.#parent.children.forEach(abandonWorker);
      const timer = scheduleRepeating(this.#core.clock, this.#itemTimeout, this.#itemTimeout, giveUp);
      this.#parent.addWatcher({ watchedTerminated: () => (timer.cancel(), resolve()) });
      this.#parent.requestStop();
    });
  }

  watchedTerminated(ref: ActorRef): void {
    const error = this.#stoppedError(ref), isParent = ref === this.#parent.self;
    if (this.#parent.isStopping || ref === this.#target) this.#onUnusable(error);
    for (const attempt of this.#attempts.values()) if (isParent || attempt.worker === ref) attempt.fail(error);
  }

  #stoppedError(ref: ActorRef): Error {
    if (this.#core.state !== "running") {
      return new SystemTerminatedError("Cannot finish the batch: the system terminated");
    }
    return new Error(`Cannot get an item done by ${ref.path}: it has stopped`);
  }

  readonly #onEvent = (event: ActorCrashed | DeadLetter | UnhandledMessage): void => {
    const attempt = this.#attempts.get(event.sender);
    if (event instanceof ActorCrashed) {
      attempt?.fail(event.error);
      const isOwn = (recipientOf(event.actor) as Cell).parent === this.#parent;
      if (!isOwn || !(event.error instanceof ActorInitializationError)) return;
      this.#onUnusable(event.error);
      for (const waiting of this.#attempts.values()) if (waiting.worker === event.actor) waiting.fail(event.error);
    } else if (attempt !== undefined && Object.is(attempt.item, event.message)) {
      const outcome = event instanceof DeadLetter ? "became a dead letter" : "was not handled";
      const wasUndelivered = event instanceof DeadLetter && event.recipient === attempt.worker;
      attempt.fail(new Error(`Cannot get an item done by ${event.recipient.path}: it ${outcome}`), wasUndelivered);
    }
  };
}
