import { formatDuration } from "../../../conf/duration.ts";
import { Actor } from "../../actor.ts";
import { type ActorRef, recipientOf } from "../../actor_ref.ts";
import type { Cell } from "../../cell/cell.ts";
import { applyStrategy } from "../../cell/supervise.ts";
import { ActorStoppedError } from "../../errors.ts";
import { Notice } from "../../messaging/messages.ts";
import { noReplyText } from "../../messaging/request_tracker.ts";
import type { Cancellable } from "../../runtime/clock.ts";
import { Thread, type ThreadActor } from "./thread.ts";

export { defaultPoolSize } from "./thread.ts";

/** What a keeper tells its pool. */
export interface KeeperEvents {
  /** It can take a message, or no longer can. */
  availability(keeper: ActorRef, isIdle: boolean): void;
  /** It is about to be supervised. `availability` follows. */
  willFail(): void;
}

/**
 * Stands for one thread's actor on the main thread, across restarts. It is busy while that actor is, and fails when
 * that actor or its thread does, so ordinary supervision decides what happens there.
 */
class Keeper {
  #cell!: Cell;
  readonly #actor: ThreadActor;
  readonly #timeLimit: number;
  readonly #events: KeeperEvents;
  #thread: Thread | undefined;
  #waiting: { resolve(): void; reject(error: unknown): void } | undefined;
  #limit: Cancellable | undefined;

  constructor(actor: ThreadActor, timeLimit: number, events: KeeperEvents) {
    this.#actor = actor;
    this.#timeLimit = timeLimit;
    this.#events = events;
  }

  /** An actor that is stopped in the middle of a restart runs no `postStop`, and its thread must still end. */
  attach(cell: Cell): void {
    if (this.#cell === undefined) cell.addWatcher({ watchedTerminated: () => void this.stop() });
    this.#cell = cell;
  }

  /** Starts a thread, or restarts the actor on the present one. */
  async start(): Promise<void> {
    if (this.#thread === undefined) await this.#launch();
    else this.#thread.direct("restart");
    // The time limit is for messages, and one may still be waiting from before the restart.
    await this.#untilIdle({ isLimited: this.#thread?.isBusy === true });
  }

  handle(message: unknown, sender: ActorRef): Promise<void> {
    this.#thread!.tell(message, sender);
    return this.#untilIdle({ isLimited: true });
  }

  async stop(): Promise<void> {
    const thread = this.#thread;
    if (thread === undefined) return;
    thread.direct("stop");
    this.#startLimit(thread);
    await thread.whenEnded;
  }

  #launch(): Promise<void> {
    const thread: Thread = this.#thread = new Thread(this.#cell.core, this.#actor, {
      started: () => this.#release(),
      idle: () => this.#release(),
      failed: (error, message) => {
        this.#cell.core.tap?.actorFailed?.(this.#cell.self, error, message);
        if (this.#supervise(error, message)) thread.direct("resume");
      },
      ended: (error) => this.#onEnded(thread, error),
    });
    return this.#wait();
  }

  async #untilIdle({ isLimited }: { isLimited: boolean }): Promise<void> {
    const thread = this.#thread;
    if (thread === undefined || this.#cell.phase !== "running") return;
    thread.mark();
    if (isLimited) this.#startLimit(thread);
    await this.#wait();
    // A notice is opened only when the keeper could handle a message: not while it restarts, nor once it stops.
    const offer = (): void => this.#events.availability(this.#cell.self, this.#cell.waitingMessages === 0);
    this.#cell.notify(new Notice(offer), this.#cell.self);
  }

  #wait(): Promise<void> {
    return new Promise((resolve, reject) => this.#waiting = { resolve, reject });
  }

  #release(): void {
    this.#limit?.cancel();
    this.#waiting?.resolve();
  }

  #startLimit(thread: Thread): void {
    if (this.#timeLimit === Infinity) return;
    this.#limit?.cancel();
    this.#limit = this.#cell.core.clock.schedule(this.#timeLimit, () => {
      void thread.kill(new Error(`its thread was stuck for ${formatDuration(this.#timeLimit)} (timeLimit)`));
    });
  }

  /** Returns whether the supervisor chose to resume. Its other decisions reach the thread through the hooks. */
  #supervise(error: unknown, message: unknown): boolean {
    const cell = this.#cell;
    this.#events.willFail();
    applyStrategy(cell, error, message);
    const isResumed = cell.phase === "running";
    this.#events.availability(cell.self, isResumed && !cell.hasPendingWork);
    if (!isResumed) this.#release();
    return isResumed;
  }

  #onEnded(thread: Thread, error: Error | undefined): void {
    const cell = this.#cell, { currentMessage: message, currentSender: sender } = cell;
    this.#thread = undefined;
    if (!thread.hasStarted) return this.#waiting?.reject(error);
    // Calls have failed already. An ask is not followed to another thread, so fail the one that was being handled.
    const text = noReplyText(cell.path, message, error?.message ?? "the actor has stopped");
    if (sender !== undefined && error !== undefined) {
      recipientOf(sender).request?.failUnanswered(new ActorStoppedError(text, { cause: error }));
    }
    if (error === undefined) cell.requestStop();
    else if (cell.phase !== "dead" && this.#supervise(error, message)) cell.requestRestart(error, message, 0);
    this.#events.availability(cell.self, false);
    this.#release();
  }
}

class WorkerThread extends Actor {
  readonly #keeper: Keeper;

  constructor(keeper: Keeper) {
    super();
    this.#keeper = keeper;
    keeper.attach(recipientOf(this.self) as Cell);
  }

  override preStart(): Promise<void> {
    return this.#keeper.start();
  }

  receive(message: unknown, sender: ActorRef): Promise<void> {
    return this.#keeper.handle(message, sender);
  }

  /** The default would run `postStop`, which ends the thread. */
  override preRestart(): void {}

  override postStop(): Promise<void> {
    return this.#keeper.stop();
  }
}

/** The recipe of the actor that keeps one thread. */
export function threadKeeper(actor: ThreadActor, timeLimit: number, events: KeeperEvents): () => Actor {
  const keeper = new Keeper(actor, timeLimit, events);
  return () => new WorkerThread(keeper);
}
