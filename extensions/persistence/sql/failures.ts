// What a database's error code says about trying again. The codes are SQLSTATEs, or SQLite's extended result codes.
import { type Database, DatabaseError } from "../../database/mod.ts";

/** "race": a concurrent writer won. "data": a row was refused. Neither stored anything. "outage": it may pass. */
export type FailureKind = "race" | "data" | "outage" | "other";

const SQLITE = { BUSY: 5, TOOBIG: 18, CONSTRAINT: 19 };

function ofSqlite(code: string): FailureKind {
  const primary = Number(code) % 256;
  if (primary === SQLITE.BUSY) return "outage";
  return primary === SQLITE.TOOBIG || primary === SQLITE.CONSTRAINT ? "data" : "other";
}

function ofPostgres(code: string): FailureKind {
  if (["23505", "40001", "40P01"].includes(code)) return "race"; // duplicate key, serialization failure, deadlock
  if (/^(?:22|23|54)...$/.test(code)) return "data"; // bad value, constraint, size limit
  // Connection, resources or shutdown; or no SQLSTATE at all, as with ECONNREFUSED.
  return /^(?:08|53|57)...$|^E[A-Z_]+$|^CONNECT/.test(code) ? "outage" : "other";
}

export function failureKind(dialect: Database["dialect"], error: unknown): FailureKind {
  if (!(error instanceof DatabaseError)) return "other";
  if (error.code === undefined) return "outage";
  return dialect === "sqlite" ? ofSqlite(error.code) : ofPostgres(error.code);
}
