import { ActorPath } from "../../actor/addressing/actor_path.ts";
import { type ActorRef, recipientOf } from "../../actor/actor_ref.ts";
import { errorMessage } from "../../actor/errors.ts";
import { ActorCrashed, DeadLetter, UnhandledMessage } from "../../actor/events/events.ts";
import type { MessageTap } from "../../actor/messaging/message_tap.ts";
import { Identify, Terminated } from "../../actor/messaging/messages.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import { TemporaryRecipient } from "../../actor/messaging/temporary_recipient.ts";
import { isToolkitTraffic, openEnvelope } from "../../actor/messaging/toolkit_traffic.ts";
import { isInstance } from "../../actor/util/is_instance.ts";
import type { Participant, Participants } from "./participants.ts";
import { preview } from "./preview.ts";
import { runningActor } from "./running_actor.ts";
import { headline, type Trace, type TraceEvent } from "./trace.ts";

/** Records a system's messages as they enter a mailbox, which is also the order in which each actor handles them. */
export function traceSystem(trace: Trace, core: SystemCore, node: string | undefined): void {
  const { participants } = trace, tap = new TraceTap(trace, core);
  participants.addNode(core, node ?? core.address.system);
  core.addTap(tap);
  core.eventStream.subscribe((letter: DeadLetter) => tap.lost(letter), DeadLetter);
  core.eventStream.subscribe(({ message, recipient }: UnhandledMessage) => {
    trace.add("unhandled", preview(message), undefined, participants.of(recipient));
  }, UnhandledMessage);
  core.eventStream.subscribe(({ actor, error, directive }: ActorCrashed) => {
    trace.add("crash", `${headline(errorMessage(error))} (${directive})`, undefined, participants.of(actor));
  }, ActorCrashed);
}

/** Records that the running code has called a fake. The test can read a fake's state, so it counts as part of the test. */
export function traceCall(trace: Trace, core: SystemCore, text: string): void {
  const caller = trace.participants.of(runningActor(core)?.self ?? core.deadLetters.ref);
  const event = trace.add("call", text, caller, { node: caller.node, name: "(fake)", isTest: true });
  if (event !== undefined) trace.handled(event, false);
}

/** In a mailbox with more messages than this, a message counts as handled when it arrives. */
const MOST_FOLLOWED = 500;

/** The toolkit's own traffic is left out: heartbeats would push the test's messages out of the trace. */
class TraceTap implements MessageTap {
  readonly #trace: Trace;
  readonly #participants: Participants;
  readonly #core: SystemCore;
  /** The events of the messages in each mailbox. */
  readonly #unhandled = new Map<ActorRef, { message: unknown; event: TraceEvent }[]>();
  /** The messages that arrived in an envelope. Each is recorded when it is passed on to its real recipient. */
  readonly #enclosed = new Map<unknown, number>();
  /** The scheduler follows a timer with a `tell`, which is the same event. */
  #fired: { recipient: ActorRef; message: unknown } | undefined;

  constructor(trace: Trace, core: SystemCore) {
    this.#trace = trace;
    this.#participants = trace.participants;
    this.#core = core;
  }

  sent(recipient: ActorRef, message: unknown, sender: ActorRef): void {
    if (isToolkitTraffic(message)) return;
    const isTimer = recipient === this.#fired?.recipient && message === this.#fired.message;
    this.#fired = undefined;
    if (!this.#core.isLocal(recipient.path.address)) return this.sentToRemote(recipient.path, message, sender);
    if (isTimer) return;
    const enclosed = openEnvelope(message);
    if (enclosed !== undefined) return void this.#countEnclosed(enclosed.message, 1);
    const text = preview(message), to = this.#participants.of(recipient);
    const isFromRemote = this.#countEnclosed(message, -1) ||
      (sender === this.#core.deadLetters.ref
        ? runningActor(this.#core) === undefined
        : !this.#core.isLocal(sender.path.address));
    const departure = isFromRemote ? this.#trace.arrive(this.#keyOf(text, sender, to)) : undefined;
    const event = this.#trace.add("message", text, departure?.from ?? this.#originOf(sender, recipient), to);
    if (event === undefined) return;
    if (departure !== undefined) event.origin = { participant: departure.from!, index: departure.index };
    this.#awaitHandling(recipient, message, event);
  }

  /** Waits for the arrival only if the other node shares this trace. An `Identify` reaches no actor, so it has none. */
  sentToRemote(path: ActorPath, message: unknown, sender: ActorRef): void {
    if (isToolkitTraffic(message)) return;
    const child = openEnvelope(message)?.child;
    if (child !== undefined) path = new ActorPath(path.address, [...path.elements, child]);
    const text = preview(message), from = this.#originOf(sender), to = this.#participants.at(path, this.#core);
    const isFollowed = this.#participants.nodeAt(path.address) !== undefined && !isInstance(message, Identify);
    if (isFollowed) this.#trace.depart(this.#keyOf(text, sender, to), text, from, to);
    else this.#trace.add("message", text, from, to);
  }

  received(recipient: ActorRef, message: unknown): void {
    this.#fired = undefined;
    const event = this.#takeUnhandled(recipient, message) ?? this.#addIfTerminated(recipient, message);
    if (event !== undefined) this.#trace.handled(event, runningActor(this.#core)?.self === recipient);
  }

  /** Nobody sent it, so it is recorded now, and `received` follows. */
  notified(recipient: ActorRef, message: unknown): void {
    if (isToolkitTraffic(message)) return;
    const to = this.#participants.of(recipient), event = this.#trace.add("message", preview(message), to, to);
    if (event !== undefined) this.#awaitHandling(recipient, message, event);
  }

  timerFired(recipient: ActorRef, message: unknown): void {
    if (isToolkitTraffic(message)) return;
    this.#fired = { recipient, message };
    const event = this.#trace.add("timer", preview(message), undefined, this.#participants.of(recipient));
    if (event !== undefined) this.#awaitHandling(recipient, message, event);
  }

  lost({ message, sender, recipient }: DeadLetter): void {
    if (isToolkitTraffic(message)) return;
    const trace = this.#trace, { last } = trace, text = preview(message), to = this.#participants.of(recipient);
    this.#takeUnhandled(recipient, message);
    const isUnaddressed = recipient === this.#core.deadLetters.ref;
    const label = `${text} (${isUnaddressed ? "sent to dead letters" : "dead letter"})`;
    if (last?.kind === "message" && last.text === text && last.to === to) return trace.amendLast("dropped", label);
    const from = isUnaddressed ? this.#originOf(sender) : trace.arrive(this.#keyOf(text, sender, to))?.from;
    trace.add("dropped", label, from ?? this.#participants.of(sender), to);
  }

  /** A `Terminated` is not sent like other messages, so it is recorded when it is received. */
  #addIfTerminated(recipient: ActorRef, message: unknown): TraceEvent | undefined {
    if (!isInstance(message, Terminated)) return undefined;
    const participants = this.#participants;
    return this.#trace.add("message", preview(message), participants.of(message.actor), participants.of(recipient));
  }

  /** Returns false if there was no such message to subtract. */
  #countEnclosed(message: unknown, change: 1 | -1): boolean {
    const count = (this.#enclosed.get(message) ?? 0) + change;
    if (count > 0) this.#enclosed.set(message, count);
    else this.#enclosed.delete(message);
    return count >= 0;
  }

  #awaitHandling(recipient: ActorRef, message: unknown, event: TraceEvent): void {
    const waiting = this.#unhandled.get(recipient);
    if (waiting === undefined) this.#unhandled.set(recipient, [{ message, event }]);
    else if (waiting.length < MOST_FOLLOWED) waiting.push({ message, event });
    else this.#trace.handled(event, false);
  }

  #takeUnhandled(recipient: ActorRef, message: unknown): TraceEvent | undefined {
    const waiting = this.#unhandled.get(recipient) ?? [];
    const index = waiting.findIndex((entry) => Object.is(entry.message, message));
    if (index < 0) return undefined;
    if (waiting.length === 1) this.#unhandled.delete(recipient);
    return waiting.splice(index, 1)[0].event;
  }

  /** Identifies a remote message on both the sending and the receiving node. */
  #keyOf(text: string, sender: ActorRef, to: Participant): string {
    return `${to.node} ${sender === this.#core.deadLetters.ref ? "" : sender.path} ${text}`;
  }

  /** Who sent a message: the running actor, unless it gave another sender than the one that it is forwarding. */
  #originOf(sender: ActorRef, recipient?: ActorRef): Participant {
    const cell = runningActor(this.#core);
    if (cell === undefined) return this.#participants.of(sender);
    const participant = this.#participants.of(cell.self);
    if (sender === this.#core.deadLetters.ref || (sender === cell.currentSender && recipient !== cell.self)) {
      return participant;
    }
    if (recipientOf(sender) instanceof TemporaryRecipient) this.#participants.assign(sender, participant);
    return this.#participants.of(sender);
  }
}
