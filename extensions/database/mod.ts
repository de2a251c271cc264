export { AcquireTimeoutError, DatabaseError } from "./errors.ts";
export { DatabasePool } from "./pool.ts";
export type { Database, DatabaseConnection, DatabaseStatistics, Queryable, Row } from "./types.ts";
