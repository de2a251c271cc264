import type { ActorSystem } from "../../actor/actor_system.ts";
import { SystemTerminatedError } from "../../actor/errors.ts";
import type { Strictness } from "../../actor/events/strictness.ts";
import type { Row } from "./types.ts";

/** What a leased connection runs its statements on, one at a time. */
export interface Session {
  /** Whether the statements so far have left a transaction open. */
  readonly isInTransaction: boolean;
  /** With `isLast`, the lease ends after this statement, so the session may be reset along with it. */
  query(sql: string, parameters: readonly unknown[], isLast?: boolean): Promise<Row[]>;
  /** Rolls back what is open, and makes the session ready for the next lease. Never rejects. */
  release(): Promise<void>;
}

/** What a driver needs from its pool. */
export interface DriverHost {
  readonly system: ActorSystem;
  readonly strict: Strictness;
  /** Counts a wait that reached `database.acquire-timeout`. */
  onAcquireTimeout(): void;
}

/** One kind of database. Virtual time waits for all of its I/O. */
export interface Driver {
  /** The statement that begins a transaction. */
  readonly begin: string;
  connect(): Promise<Session>;
  /** Closes at once: whatever still runs fails. */
  close(): Promise<void>;
}

export function closedError(): Error {
  return new SystemTerminatedError("Cannot use the database: the system has terminated");
}

/** Gives a number if that holds `value` exactly, and otherwise the bigint. */
export function narrowInteger(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}
