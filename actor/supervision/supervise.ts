import { formatDuration } from "../../conf/duration.ts";
import type { ActorRef } from "../actor_ref.ts";
import type { Cell } from "../cell/cell.ts";
import {
  ActorInitializationError,
  ActorKilledError,
  DeathPactError,
  errorMessage,
  SystemTerminatedError,
} from "../errors.ts";
import { ActorCrashed } from "../events/events.ts";
import { aMessageOfKind } from "../messaging/messages.ts";
import { RestartHistory } from "./restart_history.ts";
import { type Directive, OneForOneStrategy, rulesOf, type SupervisionRules } from "./supervisor_strategy.ts";
import { discard } from "../util/thenable.ts";

const DEFAULT_STRATEGY = new OneForOneStrategy();
const DIRECTIVES: readonly unknown[] = ["resume", "restart", "stop", "escalate"];

interface Verdict {
  directive: Directive;
  /** The actor's error, or the decider's own when that threw. */
  error: unknown;
  affected: Cell[];
  wait: number;
  /** Completes the log line. */
  detail: string;
}

/**
 * Has the supervisor decide on a failure, and carries that out. It decides at once, also while it is inside an async
 * handler, which may well be waiting for this child. `message` and `sender` are what the actor was handling.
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
  const verdict = decide(cell, error, wasRunning);
  core.eventStream.publish(new ActorCrashed(cell.self, error, verdict.directive, message, sender));
  if (verdict.directive === "escalate") {
    supervise(parent!, verdict.error);
    if (parent!.phase === "running") resume(cell);
    return;
  }
  report(cell, verdict, message);
  for (const affected of verdict.affected) {
    if (verdict.directive === "stop") affected.requestStop();
    else if (verdict.directive === "resume") resume(affected);
    else affected.requestRestart(error, affected === cell ? message : undefined, verdict.wait);
  }
}

/** An actor that is already restarting or stopping goes on with that, unless it is told to stop or to escalate. */
function decide(cell: Cell, error: unknown, wasRunning: boolean): Verdict {
  const verdict: Verdict = { directive: "escalate", error, affected: [cell], wait: 0, detail: "" };
  let rulesFor: (child: Cell) => SupervisionRules, rules: SupervisionRules;
  try {
    rulesFor = rulesAmongChildren(cell.parent!);
    rules = rulesFor(cell);
    const directive = rules.decider?.(error, cell.self) ?? defaultDirective(error, rules);
    if (!DIRECTIVES.includes(directive)) {
      discard(directive);
      throw new TypeError(
        `Cannot supervise ${cell.path}: the decider must return ${DIRECTIVES.join(", ")} or undefined`,
      );
    }
    verdict.directive = directive;
  } catch (deciderError) {
    return { ...verdict, error: deciderError };
  }
  if (verdict.directive === "escalate") return verdict;
  if (cell.isStopping) return { ...verdict, directive: "stop" };
  if (!wasRunning) return verdict.directive === "stop" ? verdict : { ...verdict, directive: "restart" };
  if (verdict.directive === "resume") {
    return cell.actor ? verdict : { ...verdict, directive: "stop", detail: ", as there is no instance to resume" };
  }
  if (rules.appliesToSiblings) verdict.affected = cell.parent!.children.filter((c) => rulesFor(c) === rules);
  if (verdict.directive === "stop") return verdict;
  const wait = admitRestart(cell, verdict.affected, rules);
  if (wait === undefined) return { ...verdict, directive: "stop", detail: ` after ${rules.maxRetries} restarts` };
  return { ...verdict, wait, detail: wait > 0 ? ` in ${formatDuration(Math.round(wait))}` : "" };
}

/** The parent's strategy is read once, as a getter may make a new one each time. */
function rulesAmongChildren(parent: Cell): (child: Cell) => SupervisionRules {
  const supervisor = parent.actor ?? parent.parts!.restart?.retired;
  const inherited = supervisor?.supervisorStrategy ?? DEFAULT_STRATEGY;
  return (child) => rulesOf(child.parts?.supervision ?? inherited);
}

/** Counts a restart for each actor that it restarts. Gives the wait, or undefined when one of them is at its limit. */
function admitRestart(failed: Cell, affected: Cell[], rules: SupervisionRules): number | undefined {
  const { clock, random } = failed.core;
  const restarted = [failed, ...affected.filter(({ phase }) => phase === "running")];
  const waits = restarted.map((cell) =>
    (cell.ensureParts().restarts ??= new RestartHistory()).admit(rules, clock.now(), random)
  );
  return waits.includes(undefined) ? undefined : waits[0];
}

function defaultDirective(error: unknown, rules: SupervisionRules): Directive {
  if (error instanceof ActorKilledError || error instanceof DeathPactError) return "stop";
  return error instanceof ActorInitializationError && rules.backoff === undefined ? "stop" : "restart";
}

function resume(cell: Cell): void {
  if (cell.phase !== "failed") return;
  if (cell.actor === undefined) return cell.requestStop();
  cell.phase = "running";
  cell.wake();
}

function report(cell: Cell, { directive, error, detail }: Verdict, message: unknown): void {
  const level = directive === "resume" ? "WARNING" : "ERROR";
  if (!cell.core.isLogging(level)) return;
  const during = message === undefined ? "" : ` on ${aMessageOfKind(message)}`;
  const text = `Failed${during}, will ${directive}${detail}: ${errorMessage(error)}`;
  cell.core.writeLog(level, cell.path.toString(), text, error);
}
