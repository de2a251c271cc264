import { formatDuration } from "../../conf/duration.ts";
import type { ActorRef } from "../actor_ref.ts";
import { ActorInitializationError, ActorKilledError, DeathPactError } from "../errors.ts";
import type { Clock } from "../runtime/clock.ts";
import type { Random } from "../runtime/random.ts";
import { isInstance } from "../util/is_instance.ts";
import { discard } from "../util/thenable.ts";
import { RestartHistory } from "./restart_history.ts";
import {
  type Directive,
  OneForOneStrategy,
  rulesOf,
  type SupervisionRules,
  type SupervisorStrategy,
} from "./supervisor_strategy.ts";

const DEFAULT_STRATEGY = new OneForOneStrategy();
const DIRECTIVES: readonly unknown[] = ["resume", "restart", "stop", "escalate"];

/** What a decision needs to know about an actor. */
export interface Supervised {
  readonly self: ActorRef;
  readonly core: { readonly clock: Clock; readonly random: Random };
  readonly parent: this | undefined;
  readonly children: this[];
  readonly phase: string;
  readonly isStopping: boolean;
  readonly actor: object | undefined;
  /** The strategy for its children. */
  readonly childStrategy: SupervisorStrategy | undefined;
  /** `supervision` is the strategy that it was created with, in place of its parent's. */
  readonly parts: { readonly supervision: SupervisorStrategy | undefined } | undefined;
  ensureParts(): { restarts: RestartHistory | undefined };
}

/** What is to be done about a failure. */
export interface Decision<A> {
  directive: Directive;
  /** The actor's error, or the decider's own when that threw. */
  error: unknown;
  affected: A[];
  /** The backoff before a restart, in milliseconds. */
  wait: number;
  /** Completes the log line. */
  detail: string;
}

/** Applies the strategy. An actor that is already restarting or stopping continues, unless the strategy stops or escalates. */
export function decide<A extends Supervised>(cell: A, error: unknown, wasRunning: boolean): Decision<A> {
  const decision: Decision<A> = { directive: "escalate", error, affected: [cell], wait: 0, detail: "" };
  let rulesFor: (child: Supervised) => SupervisionRules, rules: SupervisionRules;
  try {
    rulesFor = rulesAmongChildren(cell.parent!);
    rules = rulesFor(cell);
    const directive = rules.decider?.(error, cell.self) ?? defaultDirective(error, rules);
    if (!DIRECTIVES.includes(directive)) {
      discard(directive);
      throw new TypeError(
        `Cannot supervise ${cell.self.path}: the decider must return ${DIRECTIVES.join(", ")} or undefined`,
      );
    }
    decision.directive = directive;
  } catch (deciderError) {
    return { ...decision, error: deciderError };
  }
  if (decision.directive === "escalate") return decision;
  if (cell.isStopping) return { ...decision, directive: "stop" };
  if (!wasRunning) return decision.directive === "stop" ? decision : { ...decision, directive: "restart" };
  if (decision.directive === "resume") {
    return cell.actor ? decision : { ...decision, directive: "stop", detail: ", as there is no instance to resume" };
  }
  if (rules.appliesToSiblings) decision.affected = cell.parent!.children.filter((c) => rulesFor(c) === rules);
  if (decision.directive === "stop") return decision;
  const wait = admitRestart(cell, decision.affected, rules);
  if (wait === undefined) return { ...decision, directive: "stop", detail: ` after ${rules.maxRetries} restarts` };
  return { ...decision, wait, detail: wait > 0 ? ` in ${formatDuration(Math.round(wait))}` : "" };
}

/** The parent's strategy is read once, as a getter may make a new one each time. */
function rulesAmongChildren(parent: Supervised): (child: Supervised) => SupervisionRules {
  const inherited = parent.childStrategy ?? DEFAULT_STRATEGY;
  return (child) => rulesOf(child.parts?.supervision ?? inherited);
}

/** Records a restart of each affected actor. Returns the backoff, or undefined when one of them is at its limit. */
function admitRestart(failed: Supervised, affected: Supervised[], rules: SupervisionRules): number | undefined {
  const { clock, random } = failed.core;
  const restarted = [failed, ...affected.filter(({ phase }) => phase === "running")];
  const waits = restarted.map((cell) =>
    (cell.ensureParts().restarts ??= new RestartHistory()).admit(rules, clock.now(), random)
  );
  return waits.includes(undefined) ? undefined : waits[0];
}

function defaultDirective(error: unknown, rules: SupervisionRules): Directive {
  if (isInstance(error, ActorKilledError) || isInstance(error, DeathPactError)) return "stop";
  return isInstance(error, ActorInitializationError) && rules.backoff === undefined ? "stop" : "restart";
}
