import type { ActorRef } from "../actor_ref.ts";
import { Envelope } from "../messaging/interceptor.ts";
import { isControl, type Withdrawable } from "../messaging/messages.ts";
import { ACTOR_STOPPED, trackerOf } from "../messaging/request_tracker.ts";
import type { Cell } from "./cell.ts";

/** `deliver` in full: with the tap, the interceptor and the mailbox's capacity, and for an actor that has stopped. */
export function deliverWithChecks(cell: Cell, message: unknown, sender: ActorRef): void {
  const { tap, interceptor, deadLetters } = cell.core;
  tap?.sent?.(cell.self, message, sender);
  if (cell.phase === "dead") return dropAfterStop(cell, message, sender);
  const capacity = cell.parts?.mailboxCapacity;
  if (capacity !== undefined && cell.waitingMessages >= capacity && !isControl(message)) {
    return deadLetters.publish(message, sender, cell.self, `the mailbox is full (capacity ${capacity})`);
  }
  const envelope = interceptor && new Envelope(message, interceptor, interceptor.capture(cell.self, message));
  cell.enqueue(envelope ?? message, sender);
  cell.wake();
}

/** Queues a notice, even if the mailbox is full. It takes no room there. */
export function deliverNotice(cell: Cell, notice: Withdrawable, sender: ActorRef): void {
  if (cell.phase === "dead") return notice.discard();
  const { interceptor } = cell.core;
  cell.ensureParts().queuedNotices++;
  const envelope = interceptor && new Envelope(notice, interceptor, interceptor.capture(cell.self, undefined));
  cell.enqueue(envelope ?? notice, sender);
  cell.wake();
}

/** Offers a message that a stopped actor cannot handle to its `onUndelivered`, or else makes it a dead letter. */
export function dropAfterStop(cell: Cell, message: unknown, sender: ActorRef): void {
  const onUndelivered = cell.parts?.onUndelivered;
  try {
    if (onUndelivered && !isControl(message) && onUndelivered(message, sender, cell.self) === true) {
      return trackerOf(message, sender)?.removeHolder(cell);
    }
  } catch (error) {
    cell.core.callbackFailed(`The onUndelivered of ${cell.path} failed`, error);
  }
  cell.core.deadLetters.publish(message, sender, cell.self, ACTOR_STOPPED);
}
