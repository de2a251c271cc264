// What the pool reports to Telemetry, under OpenTelemetry's names. It never reports SQL text or values.
import type { Monitoring, TracedOperation } from "../../actor/events/monitoring.ts";
import { statementsOf } from "./sql_text.ts";
import type { Database, DatabaseStatistics } from "./types.ts";

const SYSTEM_NAMES = { sqlite: "sqlite", postgres: "postgresql" };

/** A first word that is none of these may be data that was passed in place of the SQL. */
const OPERATION =
  /^(?:select|insert|update|delete|merge|replace|with|values|call|create|alter|drop|truncate|begin|commit|rollback|savepoint|release|set|pragma|vacuum)\b/i;

/** The span of a statement, named after its first word. */
export function spanOf(sql: string, dialect: Database["dialect"]): TracedOperation {
  const statements = statementsOf(sql, dialect), system = SYSTEM_NAMES[dialect];
  const operation = statements.length > 1 ? "BATCH" : OPERATION.exec(statements[0]?.outline ?? "")?.[0].toUpperCase();
  const attributes = { "db.system.name": system, "db.operation.name": operation };
  return { name: operation ?? system, kind: "client", attributes };
}

type Figure = [name: string, kind: "gauge" | "counter", unit: string, count: keyof DatabaseStatistics, state?: string];

const FIGURES: Figure[] = [
  ["db.client.connection.count", "gauge", "{connection}", "leased", "used"],
  ["db.client.connection.max", "gauge", "{connection}", "size"],
  ["db.client.connection.pending_requests", "gauge", "{request}", "waiting"],
  ["db.client.connection.timeouts", "counter", "{timeout}", "acquireTimeouts"],
  ["troupe.database.queries", "counter", "{query}", "queries"],
  ["troupe.database.failed_queries", "counter", "{query}", "failedQueries"],
];

export function measurePool(monitoring: Monitoring, pool: Database): void {
  for (const [name, kind, unit, count, state] of FIGURES) {
    const attributes = { "db.system.name": SYSTEM_NAMES[pool.dialect], "db.client.connection.state": state };
    monitoring.measure({ name, kind, unit, attributes }, () => pool.statistics()[count]);
  }
}
