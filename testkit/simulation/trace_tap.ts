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
  /** The scheduler follows a timer with a `tell`, which is the same event. */
  let fired: { recipient: ActorRef; message: unknown } | undefined;
  core.addTap({
    sent(recipient, message, sender) {
      const isTimer = recipient === fired?.recipient && message === fired.message;
      fired = undefined;
      if (isTimer || !core.isLocal(recipient.path.address)) return; // a remote message is drawn where it arrives
      trace.add("message", preview(message), originOf(trace, core, sender, recipient), trace.laneOf(recipient));
    },
    received(recipient, message) {
      fired = undefined;
      if (!(message instanceof Terminated)) return; // which is not sent like other messages
      trace.add("message", preview(message), trace.laneOf(message.actor), trace.laneOf(recipient));
    },
    timerFired(recipient, message) {
      fired = { recipient, message };
      trace.add("timer", preview(message), undefined, trace.laneOf(recipient));
    },
  });
  core.eventStream.subscribe(({ message, sender, recipient }: DeadLetter) => {
    const { last } = trace, text = preview(message), to = trace.laneOf(recipient);
    const isUnaddressed = recipient === core.deadLetters.ref;
    const label = `${text} (${isUnaddressed ? "sent to dead letters" : "dead letter"})`;
    if (last?.kind === "message" && last.text === text && last.to === to) trace.amendLast("dropped", label);
    else {trace.add(
        "dropped",
        label,
        isUnaddressed ? originOf(trace, core, sender, recipient) : trace.laneOf(sender),
        to,
      );}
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
