import { AsyncLocalStorage } from "node:async_hooks";
import { type ActorRef, recipientOf } from "../../actor/actor_ref.ts";
import { Cell } from "../../actor/cell.ts";
import type { Runnable } from "../../actor/dispatcher.ts";
import { errorMessage } from "../../actor/errors.ts";
import { ActorCrashed, DeadLetter, UnhandledMessage } from "../../actor/events.ts";
import { Terminated } from "../../actor/messages.ts";
import type { Runtime } from "../../actor/runtime.ts";
import type { SystemCore } from "../../actor/system_core.ts";
import { TemporaryRecipient } from "../../actor/temporary_recipient.ts";
import { preview } from "./preview.ts";
import { headline, type Lane, type Trace } from "./trace.ts";

/** The actor whose code is running, also after an `await`. A sender does not tell: it is optional, and is forwarded. */
const running = new AsyncLocalStorage<Runnable | undefined>();

/** `runtime`, made to keep track of which actor is running. */
export function attributed({ clock, dispatcher, random }: Runtime): Runtime {
  const wrappers = new WeakMap<Runnable, Runnable>();
  const wrap = (runnable: Runnable): Runnable => {
    const run = (limit: number): number => runnable.run(limit);
    const wrapper = { nextRunnable: undefined, run: (limit: number) => running.run(runnable, run, limit) };
    wrappers.set(runnable, wrapper);
    return wrapper;
  };
  return {
    random,
    clock: {
      now: () => clock.now(),
      schedule(delay, task) {
        const owner = running.getStore();
        return clock.schedule(delay, () => running.run(owner, task));
      },
      hold: (work) => clock.hold(work),
      close: () => clock.close(),
    },
    dispatcher: {
      dispatch: (runnable) => dispatcher.dispatch(wrappers.get(runnable) ?? wrap(runnable)),
      close: () => dispatcher.close(),
    },
  };
}

/** Records a system's messages as they enter a mailbox, which is also the order in which each actor handles them. */
export function traceSystem(trace: Trace, core: SystemCore, node: string | undefined): void {
  trace.addNode(core, node ?? core.address.system);
  const repeatsLast = (kind: string, text: string, recipient: ActorRef): boolean =>
    trace.last?.kind === kind && trace.last.text === text && trace.last.to === trace.laneOf(recipient);
  core.addTap({
    sent(recipient, message, sender) {
      if (!core.isLocal(recipient.path.address)) return; // drawn where it arrives
      const text = preview(message);
      if (repeatsLast("timer", text, recipient)) return;
      trace.add("message", text, originOf(trace, core, sender, recipient), trace.laneOf(recipient));
    },
    received(recipient, message) {
      if (!(message instanceof Terminated)) return; // which is not sent like other messages
      trace.add("message", preview(message), trace.laneOf(message.actor), trace.laneOf(recipient));
    },
    timerFired: (recipient, message) => trace.add("timer", preview(message), undefined, trace.laneOf(recipient)),
  });
  core.eventStream.subscribe(({ message, sender, recipient }: DeadLetter) => {
    const text = preview(message);
    if (recipient === core.deadLetters.ref) {
      const from = originOf(trace, core, sender, recipient);
      if (repeatsLast("message", text, recipient)) trace.amendLast("dropped", `${text} (sent to dead letters)`);
      else trace.add("dropped", `${text} (sent to dead letters)`, from, trace.laneOf(recipient));
    } else if (repeatsLast("message", text, recipient)) trace.amendLast("dropped", `${text} (dead letter)`);
    else trace.dropped(message, sender, recipient, "dead letter");
  }, DeadLetter);
  core.eventStream.subscribe(({ message, recipient }: UnhandledMessage) => {
    trace.add("unhandled", preview(message), undefined, trace.laneOf(recipient));
  }, UnhandledMessage);
  core.eventStream.subscribe(({ actor, error, directive }: ActorCrashed) => {
    trace.add("crash", `${headline(errorMessage(error))} (${directive})`, undefined, trace.laneOf(actor));
  }, ActorCrashed);
}

/** The running actor, unless the message names a sender that it cannot have passed on, such as a probe's autopilot. */
function originOf(trace: Trace, core: SystemCore, sender: ActorRef, recipient: ActorRef): Lane {
  const cell = running.getStore();
  if (!(cell instanceof Cell) || cell.core !== core) return trace.laneOf(sender);
  const lane = trace.laneOf(cell.self);
  if (sender === core.deadLetters.ref || (sender === cell.currentSender && recipient !== cell.self)) return lane;
  if (recipientOf(sender) instanceof TemporaryRecipient) trace.giveLane(sender, lane);
  return trace.laneOf(sender);
}
