import { Cell } from "../../../actor/cell/cell.ts";
import { Withdrawable } from "../../../actor/messaging/messages.ts";
import { isToolkitTraffic } from "../../../actor/messaging/toolkit_traffic.ts";
import type { Runnable } from "../../../actor/runtime/dispatcher.ts";
import type { Runtime } from "../../../actor/runtime/runtime.ts";
import { isInstance } from "../../../actor/util/is_instance.ts";
import { formatDuration } from "../../../conf/duration.ts";
import { actorName } from "../../trace/participants.ts";
import { messageLabel, preview } from "../../trace/preview.ts";
import type { FaultPlan } from "./plan.ts";

/** An actor that a `slow` fault may put off. */
export interface SlowTarget {
  readonly actor: Runnable | undefined;
  /** The same in every run, which the name of an anonymous actor is not. */
  readonly id: number | string;
  readonly node: string | undefined;
}

/** Offers a chance to put off an actor's next message. If it is taken, returns true, and calls `resume` at its end. */
export function slowMessage(plan: FaultPlan, target: SlowTarget, resume: () => void): boolean {
  const { actor } = target;
  if (!(actor instanceof Cell) || actor.phase !== "running") return false;
  const message = actor.nextMessage;
  if (message === undefined || isToolkitTraffic(message)) return false;
  const when = (): string =>
    isInstance(message, Withdrawable) ? "before its next message" : `before it handled ${preview(message)}`;
  return slow(plan, target, messageLabel(message), when, resume);
}

/** The same for the code after an `await`, in an actor of the application. */
export function slowContinuation(plan: FaultPlan, target: SlowTarget, resume: () => void): boolean {
  const { actor } = target;
  if (!(actor instanceof Cell) || isToolkitTraffic(actor.currentMessage)) return false;
  if (actor.currentMessage === undefined && actor.path.elements[0] !== "user") return false;
  return slow(plan, target, `await in ${messageLabel(actor.currentMessage)}`, () => "as an await ended", resume);
}

function slow(plan: FaultPlan, target: SlowTarget, label: string, when: () => string, end: () => void): boolean {
  const fault = plan.strike(`${target.id} ${label}`, ["slow"]);
  if (fault === undefined) return false;
  const name = (target.node === undefined ? "" : `${target.node}:`) + actorName((target.actor as Cell).path);
  fault.start({ what: `slowed ${name} by ${formatDuration(fault.duration)}`, when: when(), end });
  return true;
}

/** Adds `slow` faults to a real runtime. */
export function slowed(runtime: Runtime, currentPlan: () => FaultPlan | undefined, node?: string): Runtime {
  const { dispatcher } = runtime;
  return {
    ...runtime,
    dispatcher: {
      dispatch(actor) {
        const plan = currentPlan(), resume = (): void => dispatcher.dispatch(actor);
        const isSlowed = plan?.isActive && actor instanceof Cell &&
          slowMessage(plan, { actor, id: actor.name, node }, resume);
        if (!isSlowed) resume();
      },
      close: () => dispatcher.close(),
    },
  };
}
