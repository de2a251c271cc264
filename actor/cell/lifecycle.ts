import { type Actor, callRestartHook, constructActor } from "../actor.ts";
import type { Cell } from "./cell.ts";
import type { PendingRestart } from "./cell_parts.ts";
import { ActorInitializationError, errorMessage, SystemTerminatedError } from "../errors.ts";
import { Withdrawable } from "../messaging/messages.ts";
import { instantiate } from "../props.ts";
import { dropAfterStop } from "./delivery.ts";
import { checkChildStrategy } from "./spawn.ts";
import { applyStrategy, supervise } from "./supervise.ts";
import { isInstance } from "../util/is_instance.ts";
import { isThenable } from "../util/thenable.ts";

/**
 * Where an actor is in its life. Messages are handled only while it is "running".
 *
 * ```text
 * new → running → failed → restart-due → restarting → running
 * (any of them) → stop-due → stopping → stopped → dead
 * ```
 *
 * An actor that is told to stop while "new" is "new-stop-due": it still starts, so that `postStop` never
 * runs without `preStart`.
 * @internal
 */
export type Phase =
  | "new"
  | "new-stop-due"
  | "running"
  | "failed"
  | "restart-due"
  | "restarting"
  | "stop-due"
  | "stopping"
  | "stopped"
  | "dead";

export function isStopping(phase: Phase): boolean {
  return phase === "new-stop-due" || phase === "stop-due" || phase === "stopping" || phase === "stopped" ||
    phase === "dead";
}

/** Whether a cell that is not "running" can take its next lifecycle step. Until it can, it gets no turn. */
export function canStep({ phase, parts }: Cell): boolean {
  if (phase === "restarting") return parts!.restart!.backoff === undefined && !parts!.children?.stopping;
  if (phase === "stopping") return parts?.children?.isEmpty ?? true;
  return phase !== "failed" && phase !== "dead";
}

/** Takes the next lifecycle step, which runs at most one hook. */
export function step(cell: Cell): void {
  switch (cell.phase) {
    case "new":
    case "new-stop-due":
      cell.phase = cell.phase === "new" ? "running" : "stop-due";
      return startInstance(cell, undefined);
    case "restart-due":
      cell.phase = "restarting";
      return runPreRestart(cell);
    case "restarting":
      cell.phase = "running";
      return finishRestart(cell);
    case "stop-due":
      if (cell.parts === undefined) return runPostStop(cell);
      cell.phase = "stopping";
      cell.parts.cancelTimers();
      return cell.children.forEach(requestStop);
    case "stopping":
      return runPostStop(cell);
    case "stopped":
      return finishStop(cell);
  }
}

export function requestStop(cell: Cell): void {
  if (isStopping(cell.phase)) return;
  cell.phase = cell.phase === "new" ? "new-stop-due" : "stop-due";
  if (cell.parent !== undefined) cell.parent.parts!.children!.stopping++;
  cell.wake();
}

/** Does nothing to an actor that has yet to start, or is already restarting or stopping. */
export function requestRestart(cell: Cell, error: unknown, message: unknown, wait: number): void {
  if (cell.phase !== "running" && cell.phase !== "failed") return;
  cell.phase = "restart-due";
  const restart: PendingRestart = { error, message, oldInstance: cell.actor, backoff: undefined };
  cell.ensureParts().restart = restart;
  if (wait > 0) {
    restart.backoff = cell.core.clock.schedule(wait, () => {
      restart.backoff = undefined;
      cell.wake();
    });
  }
  cell.wake();
}

/** Unwatches and stops the children. When there are any, the promise resolves once all have stopped. */
export function stopChildren(cell: Cell): Promise<void> | undefined {
  const children = cell.children;
  let left = children.length;
  if (left === 0) return undefined;
  return new Promise((resolve) => {
    const watcher = { watchedTerminated: () => --left === 0 && resolve() };
    for (const child of children) {
      cell.parts!.watching?.unwatch(child.self);
      child.addWatcher(watcher);
      requestStop(child);
    }
  });
}

/** `top` and all the actors below it, parents first. */
export function subtreeOf(top: Cell): Cell[] {
  const cells = [top];
  for (const cell of cells) for (const child of cell.children) cells.push(child);
  return cells;
}

/** Stops an actor without waiting for a handler or hook that hangs. Its `postStop` is then skipped. */
export function abandon(cell: Cell): void {
  requestStop(cell);
  if (!cell.isBusy) return;
  cell.actor = undefined;
  cell.isBusy = false;
  cell.wake();
}

function finishStop(cell: Cell): void {
  const { parts } = cell;
  cell.phase = "dead";
  cell.actor = undefined;
  if (parts !== undefined) {
    parts.cancelTimers();
    parts.queuedNotices = 0;
    parts.watching?.unwatchAll();
    cell.prepend(parts.stash ?? []);
    parts.stash = parts.handlers = parts.restart = undefined;
  }
  while (cell.firstMessage !== undefined) {
    const { nextMessage: message, firstSender: sender } = cell;
    cell.dequeue();
    if (isInstance(message, Withdrawable)) message.discard();
    else dropAfterStop(cell, message, sender!);
  }
  cell.announceStop();
}

function instantiateProps(cell: Cell): unknown {
  return instantiate(cell.props);
}

function startInstance(cell: Cell, restart: PendingRestart | undefined): void {
  try {
    const actor = cell.actor = constructActor(cell, instantiateProps);
    if (cell.parts?.children !== undefined) checkChildStrategy(cell);
    awaitHook(cell, restart === undefined ? actor.preStart() : callPostRestart(actor, restart), failStart);
  } catch (error) {
    failStart(cell, error);
  }
}

/** A function of its own, because a closure in `startInstance` would make every start allocate. */
function callPostRestart(actor: Actor, { error }: PendingRestart): unknown {
  return callRestartHook(() => actor.postRestart(error));
}

function failStart(cell: Cell, cause: unknown): void {
  cell.actor = undefined;
  cell.core.tap?.actorFailed?.(cell.self, cause, undefined);
  if (isInstance(cause, SystemTerminatedError) && cell.core.state !== "running") return applyStrategy(cell, cause);
  applyStrategy(cell, new ActorInitializationError(`Cannot start ${cell.path}: ${errorMessage(cause)}`, { cause }));
}

function runPreRestart(cell: Cell): void {
  const { actor } = cell;
  const { error, message } = cell.parts!.restart!;
  cell.actor = undefined; // so that a stop during the restart does not run postStop again
  try {
    const hook = (): unknown => actor === undefined ? stopChildren(cell) : actor.preRestart(error, message);
    awaitHook(cell, callRestartHook(hook), supervise);
  } catch (hookError) {
    supervise(cell, hookError);
  }
}

function finishRestart(cell: Cell): void {
  const parts = cell.parts!;
  const restart = parts.restart!;
  parts.cancelTimers();
  cell.prepend(parts.stash ?? []);
  parts.stash = parts.handlers = parts.restart = undefined;
  for (const survivor of cell.children) requestRestart(survivor, restart.error, undefined, 0);
  startInstance(cell, restart);
}

function runPostStop(cell: Cell): void {
  cell.phase = "stopped";
  try {
    awaitHook(cell, cell.actor?.postStop(), supervise);
  } catch (error) {
    supervise(cell, error);
  }
  if (!cell.isBusy) finishStop(cell);
}

function awaitHook(cell: Cell, result: unknown, onError: (cell: Cell, error: unknown) => void): void {
  if (result !== undefined && isThenable(result)) cell.stayBusyUntil(result, onError.bind(undefined, cell));
}
