import type { ActorRef } from "../actor_ref.ts";
import { ActorKilledError } from "../errors.ts";
import { Envelope } from "../messaging/interceptor.ts";
import { type ControlMessage, Kill, PoisonPill, type StopMessage, Withdrawable } from "../messaging/messages.ts";
import { type AsyncContext, captureContext, runInContext } from "../runtime/async_context.ts";
import { isInstance } from "../util/is_instance.ts";
import type { Cell } from "./cell.ts";
import { applyStrategy, supervise } from "./supervise.ts";

/** Handles a mailbox entry that is more than a bare message: a notice, an envelope, `PoisonPill` or `Kill`. */
export function handleControl(cell: Cell, entry: ControlMessage, sender: ActorRef): void {
  if (entry instanceof Withdrawable) return handleNotice(cell, entry, sender, undefined);
  if (!(entry instanceof Envelope)) return obey(cell, entry as StopMessage, sender);
  if (isInstance(entry.message, Withdrawable)) handleNotice(cell, entry.message, sender, entry);
  else handleOpened(cell, entry.message, sender, entry);
}

function handleNotice(cell: Cell, notice: Withdrawable, sender: ActorRef, envelope: Envelope | undefined): void {
  cell.parts!.queuedNotices--;
  let message: unknown;
  try {
    message = notice.open();
  } catch (error) {
    return supervise(cell, error);
  }
  if (message !== undefined) handleOpened(cell, message, sender, envelope);
}

function handleOpened(cell: Cell, message: unknown, sender: ActorRef, envelope: Envelope | undefined): void {
  if (message === PoisonPill || message === Kill) return obey(cell, message as StopMessage, sender);
  if (envelope === undefined) return cell.handle(message, sender);
  envelope.message = message;
  handleIntercepted(cell, envelope, sender);
}

function obey(cell: Cell, message: StopMessage, sender: ActorRef): void {
  cell.core.tap?.received?.(cell.self, message, sender);
  if (message === PoisonPill) cell.requestStop();
  else applyStrategy(cell, new ActorKilledError(`${cell.path} was sent Kill`), message, sender);
}

/** A failure is supervised in the handler's async context, so that its log line has the request's ids. */
function handleIntercepted(cell: Cell, envelope: Envelope, sender: ActorRef): void {
  const { message, interceptor, captured } = envelope;
  const handling = { actor: cell.actor!, self: cell.self, message, sender, mailboxSize: cell.waitingMessages };
  let context: AsyncContext = captureContext();
  try {
    const result = interceptor.around(handling, captured, () => {
      context = captureContext();
      return cell.invoke(message, sender, envelope);
    });
    if (result === undefined) cell.endMessage();
    else runInContext(context, () => cell.finishHandling(result, message, sender));
  } catch (error) {
    runInContext(context, () => supervise(cell, error, message, sender));
    cell.endMessage();
  }
}
