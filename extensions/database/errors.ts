import { registerErrorClass } from "../../actor/remote/codec/message_classes.ts";

/** The database could not be reached, or refused a statement. */
export class DatabaseError extends Error {
  /** The class name. */
  override name = "DatabaseError";
  /** PostgreSQL's SQLSTATE, SQLite's extended result code in decimal, or a code such as `ECONNREFUSED`. */
  readonly code: string | undefined;

  /** Makes the error, for a test double to throw. */
  constructor(message: string, options: { code?: string; cause?: unknown } = {}) {
    super(message, options);
    this.code = options.code;
  }
}

/** The database was not free within `database.acquire-timeout`. The statement was not sent. */
export class AcquireTimeoutError extends DatabaseError {
  /** The class name. */
  override name = "AcquireTimeoutError";
}

registerErrorClass(DatabaseError, "DatabaseError");
registerErrorClass(AcquireTimeoutError, "AcquireTimeoutError");
