import type { ActorRef } from "../actor_ref.ts";
import { errorMessage, SystemTerminatedError } from "../errors.ts";
import { ActorCrashed } from "../events/events.ts";
import { aMessageOfKind } from "../messaging/messages.ts";
import { decide, type Decision } from "../supervision/decision.ts";
import type { Cell } from "./cell.ts";

/**
 * Applies the supervisor's strategy to a failure. This happens at once, even if the supervisor is inside an async
 * handler, since that handler may be waiting for this child. `message` and `sender` are what the actor was handling.
 */
export function supervise(cell: Cell, error: unknown, message?: unknown, sender?: ActorRef): void {
  const { core, parent } = cell;
  if (cell.phase === "dead") return core.log.error(`${cell.path} failed after it had been given up`, error);
  if (core.state !== "running" && error instanceof SystemTerminatedError) return cell.requestStop();
  if (cell.isGuardian) {
    core.log.error("A failure was escalated past the top-level actors: terminating", error);
    return void core.terminate();
  }
  const wasRunning = cell.phase === "running";
  if (wasRunning) cell.phase = "failed";
  const decision = decide(cell, error, wasRunning);
  core.eventStream.publish(new ActorCrashed(cell.self, error, decision.directive, message, sender));
  if (decision.directive === "escalate") {
    supervise(parent!, decision.error);
    if (parent!.phase === "running") resume(cell);
    return;
  }
  report(cell, decision, message);
  for (const affected of decision.affected) {
    if (decision.directive === "stop") affected.requestStop();
    else if (decision.directive === "resume") resume(affected);
    else affected.requestRestart(error, affected === cell ? message : undefined, decision.wait);
  }
}

function resume(cell: Cell): void {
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
