import type { Database } from "../../database/mod.ts";

/** Each statement takes a whole batch as `$1`: a JSON array with one object for each row. */
export interface Statements {
  readonly lastNumbers: string;
  readonly events: string;
  readonly append: string;
  readonly snapshots: string;
  readonly saveSnapshots: string;
}

/** A server may be set to report a commit before it is on disk. This turns that off for one statement. */
const DURABLE = `(select count(set_config('synchronous_commit', 'on', true))
  where current_setting('synchronous_commit') = 'off') >= 0`;

const LAST_NUMBER = "(select coalesce(max(sequence_number), 0) from troupe_events where persistence_id = batch.id)";

export function statementsFor(dialect: Database["dialect"]): Statements {
  const isSqlite = dialect === "sqlite";
  /** The rows of `$1` as the table `batch`, with these columns and their types. */
  const batch = (columns: Record<string, "text" | "bigint">): string => {
    const names = Object.keys(columns);
    return isSqlite
      ? `(select ${names.map((name) => `value ->> '${name}' as ${name}`)} from json_each($1)) as batch`
      : `json_to_recordset($1) as batch (${names.map((name) => `${name} ${columns[name]}`)})`;
  };
  const body = isSqlite ? "body" : "cast(body as json)";
  // A plain join leaves each planner free to scan the whole table. These forms make both use the index.
  const eventsOfBatch = "persistence_id = batch.id and sequence_number between batch.low and batch.high";
  const eventsJoin = isSqlite
    ? `cross join troupe_events on ${eventsOfBatch}`
    : `cross join lateral (select * from troupe_events where ${eventsOfBatch} offset 0) as events`;
  return {
    lastNumbers: `select id, ${LAST_NUMBER} as number from ${batch({ id: "text" })}`,
    events: `select id, sequence_number as number, written_at as time, cast(event as text) as body
      from ${batch({ id: "text", low: "bigint", high: "bigint" })} ${eventsJoin} order by sequence_number`,
    // The condition is the fence. If two writers pass it at the same moment, the primary key fails one of them.
    // Sorting makes every check run before the first insert. Otherwise each would scan the rows inserted so far.
    append: `insert into troupe_events (persistence_id, sequence_number, written_at, event)
      select id, number, time, ${body}
      from ${batch({ id: "text", expected: "bigint", number: "bigint", time: "bigint", body: "text" })}
      where expected = ${LAST_NUMBER} ${isSqlite ? "" : `and ${DURABLE}`}
      order by id, number returning persistence_id as id`,
    snapshots: `select persistence_id as id, sequence_number as number, version, cast(state as text) as body
      from troupe_snapshots where persistence_id in (select id from ${batch({ id: "text" })})`,
    // SQLite needs the `where` to parse `on conflict` after a select.
    saveSnapshots: `insert into troupe_snapshots (persistence_id, sequence_number, version, state)
      select id, number, version, ${body}
      from ${batch({ id: "text", number: "bigint", version: "bigint", body: "text" })} where true
      on conflict (persistence_id) do update
      set sequence_number = excluded.sequence_number, version = excluded.version, state = excluded.state
      where excluded.sequence_number >= troupe_snapshots.sequence_number`,
  };
}
