import type { Actor } from "../actor.ts";
import type { Receive } from "../actor_context.ts";
import type { ActorPath } from "../addressing/actor_path.ts";
import type { ActorRef } from "../actor_ref.ts";
import type { ActorOptions } from "../props.ts";
import type { Cell } from "./cell.ts";
import type { Children } from "./children.ts";
import type { Cancellable } from "../runtime/clock.ts";
import type { Dispatcher } from "../runtime/dispatcher.ts";
import type { Watching } from "./death_watch.ts";
import type { ReceiveTimer } from "./receive_timeout.ts";
import type { QueuedMessage } from "./mailbox.ts";
import type { RestartHistory } from "../supervision/restart_history.ts";
import type { SupervisorStrategy } from "../supervision/supervisor_strategy.ts";
import type { Timers } from "../scheduling/timers.ts";

/** A restart that has been ordered and has not finished. */
export interface PendingRestart {
  readonly error: unknown;
  readonly message: unknown;
  /** The old instance, whose strategy supervises the children until there is a new one. */
  readonly oldInstance: Actor | undefined;
  /** Set while the backoff lasts. */
  backoff: Cancellable | undefined;
}

/** The state that most actors never need. A cell makes it on first use, which keeps an idle actor small. */
export class CellParts {
  path: ActorPath | undefined = undefined;
  /** Runs this actor in place of the system's dispatcher. */
  dispatcher: Dispatcher | undefined = undefined;
  children: Children<Cell> | undefined = undefined;
  watching: Watching | undefined = undefined;
  timers: Timers | undefined = undefined;
  stash: QueuedMessage[] | undefined = undefined;
  /** The handlers installed by `become`; the last is the current one. */
  handlers: Receive[] | undefined = undefined;
  receiveTimer: ReceiveTimer | undefined = undefined;
  isReceiveTimeoutDisabled = false;
  mailboxCapacity: number | undefined = undefined;
  /** How many entries of the mailbox are notices. */
  queuedNotices = 0;
  stashCapacity: number | undefined = undefined;
  onUndelivered: ActorOptions["onUndelivered"] = undefined;
  /** Tasks to run once the current message is done. */
  afterMessage: (() => void)[] | undefined = undefined;
  /** The failure for which the supervisor stopped the actor. */
  stopCause: unknown = undefined;
  /** Takes the actor's failures in place of its parent's strategy. It must later resume, restart or stop the actor. */
  superviseElsewhere: ((error: unknown, message: unknown, sender: ActorRef | undefined) => void) | undefined =
    undefined;
  supervision: SupervisorStrategy | undefined = undefined;
  restarts: RestartHistory | undefined = undefined;
  restart: PendingRestart | undefined = undefined;

  endMessage(): void {
    this.receiveTimer?.afterMessage();
    const tasks = this.afterMessage;
    if (tasks === undefined) return;
    this.afterMessage = undefined;
    for (const task of tasks) task();
  }

  cancelTimers(): void {
    this.timers?.cancelAll();
    this.receiveTimer?.cancel();
    this.receiveTimer = undefined;
    this.restart?.backoff?.cancel();
  }
}
