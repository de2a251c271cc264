import type { ActorRef } from "../actor_ref.ts";
import { errorMessage, SystemTerminatedError } from "../errors.ts";
import { ActorCrashed } from "../events/events.ts";
import { aMessageOfKind } from "../messaging/messages.ts";
import { callOf } from "../messaging/request_tracker.ts";
import { decide, type Decision } from "../supervision/decision.ts";
import { isInstance } from "../util/is_instance.ts";
import type { Cell } from "./cell.ts";

/** Takes a throw or a rejection of an actor's own code. `message` and `sender` are what the actor was handling. */
export function supervise(cell: Cell, error: unknown, message?: unknown, sender?: ActorRef): void {
  cell.core.tap?.actorFailed?.(cell.self, error, message);
  if (message !== undefined) callOf(message, sender)?.fail(error);
  applyStrategy(cell, error, message, sender);
}

/**
 * Applies the supervisor's strategy to a failure. This happens at once, even if the supervisor is inside an async
 * handler, since that handler may be waiting for this child.
 */
export function applyStrategy(cell: Cell, error: unknown, message?: unknown, sender?: ActorRef): void {
  const { core, parent } = cell;
  if (cell.phase === "dead") return core.log.error(`${cell.path} failed after it had been given up`, error);
  if (core.state !== "running" && isInstance(error, SystemTerminatedError)) return cell.requestStop();
  if (cell.isGuardian) {
    core.log.error("A failure was escalated past the top-level actors: terminating", error);
    return void core.terminate();
  }
  const wasRunning = cell.phase === "running";
  if (wasRunning) cell.phase = "failed";
  const elsewhere = cell.parts?.superviseElsewhere;
  if (elsewhere !== undefined) return elsewhere(error, message, sender);
  const decision = decide(cell, error, wasRunning);
  if (!Object.is(decision.error, error)) core.tap?.actorFailed?.(parent!.self, decision.error, undefined);
  core.eventStream.publish(new ActorCrashed(cell.self, error, decision.directive, message, sender));
  if (decision.directive === "escalate") {
    applyStrategy(parent!, decision.error);
    if (parent!.phase === "running") resume(cell);
    return;
  }
  report(cell, decision, message);
  for (const affected of decision.affected) {
    if (decision.directive === "stop") stopBecause(affected, error);
    else if (decision.directive === "resume") resume(affected);
    else affected.requestRestart(error, affected === cell ? message : undefined, decision.wait);
  }
}

function stopBecause(cell: Cell, error: unknown): void {
  if (!cell.isStopping) cell.ensureParts().stopCause = error;
  cell.requestStop();
}

/** Lets an actor that has failed go on with its next message. */
export function resume(cell: Cell): void {
  if (cell.phase !== "failed") return;
  if (cell.actor === undefined) return cell.requestStop();
  cell.phase = "running";
  cell.wake();
}

function report(cell: Cell, { directive, error, detail }: Decision<Cell>, message: unknown): void {
  const level = directive === "resume" ? "WARNING" : "ERROR";
  if (!cell.core.isLogging(level)) return;
  const during = message === undefined ? "" : ` on ${aMessageOfKind(message)}`;
  const text = `Failed${during}, will ${directive}${detail}: ${errorMessage(error)}`;
  cell.core.writeLog(level, cell.path.toString(), text, error);
}
