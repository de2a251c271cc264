import { registerErrorClass } from "../../actor/remote/codec/message_classes.ts";

/** A persistent actor's write failed, or another actor has written under its id. Its state may be out of date. */
export class PersistError extends Error {
  /** The class name. */
  override name = "PersistError";
  /** The actor's id in the journal. */
  readonly persistenceId: string;
  /** True if another writer came first, so that nothing was stored. If false, the events may have been stored. */
  readonly isConflict: boolean;

  /** Makes the error, for a test double to throw. */
  constructor(message: string, options: { persistenceId: string; isConflict: boolean; cause?: unknown }) {
    super(message, options);
    this.persistenceId = options.persistenceId;
    this.isConflict = options.isConflict;
  }
}

/** A stored event is missing, or cannot be read or applied. */
export class RecoveryError extends Error {
  /** The class name. */
  override name = "RecoveryError";
  /** The id that the event belongs to. */
  readonly persistenceId: string;
  /** The event's number. */
  readonly sequenceNumber: number;

  /** Makes the error, for a test double to throw. */
  constructor(message: string, options: { persistenceId: string; sequenceNumber: number; cause?: unknown }) {
    super(message, options);
    this.persistenceId = options.persistenceId;
    this.sequenceNumber = options.sequenceNumber;
  }
}

registerErrorClass(PersistError, "PersistError");
registerErrorClass(RecoveryError, "RecoveryError");

/** An id in quotes, for a message. A long one is cut short. */
export function quoteId(persistenceId: string): string {
  return JSON.stringify(persistenceId.length > 200 ? `${persistenceId.slice(0, 200)}…` : persistenceId);
}
