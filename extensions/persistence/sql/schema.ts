import { createHash } from "node:crypto";
import { type Database, DatabaseError } from "../../database/mod.ts";
import { isSafeText } from "../encoding.ts";

/** The version of the tables and of the encoding. docs/persistence.md describes it. */
const FORMAT = 1;

/** PostgreSQL's `json`, unlike `jsonb`, keeps the text as it is, and so the order of keys. */
function createTables(json: "json" | "text"): string {
  return `
    create table if not exists troupe_events (
      persistence_id text not null,
      sequence_number bigint not null,
      written_at bigint not null,
      event ${json} not null,
      primary key (persistence_id, sequence_number)
    );
    create table if not exists troupe_snapshots (
      persistence_id text not null primary key,
      sequence_number bigint not null,
      version bigint not null,
      state ${json} not null
    );
    create table if not exists troupe_journal_format (version integer not null primary key);
    insert into troupe_journal_format select ${FORMAT} where not exists (select 1 from troupe_journal_format)`;
}

/** "troupe" in ASCII, as the key of an advisory lock. */
const CREATION_LOCK = 0x74726f757065;

async function hasTables(database: Database): Promise<boolean> {
  const rows = await database.executeQuery(
    database.dialect === "sqlite"
      ? "select 1 from sqlite_master where name = 'troupe_journal_format'"
      : "select 1 where to_regclass('troupe_journal_format') is not null",
  );
  return rows.length > 0;
}

/** Takes a lock first, since `create table if not exists` fails when another node runs it at the same moment. */
function create(database: Database): Promise<unknown> {
  if (database.dialect === "sqlite") return database.transaction((tx) => tx.executeQuery(createTables("text")));
  // One script is one transaction, and a node that freezes cannot keep the lock.
  return database.executeQuery(
    `set transaction isolation level read committed;
    select pg_advisory_xact_lock(${CREATION_LOCK}); ${createTables("json")}`,
  );
}

/** Creates the tables if they are missing, and refuses those of another format. */
export async function prepareTables(database: Database): Promise<void> {
  // Looking first lets an account that may not create tables use those that exist.
  if (!await hasTables(database)) await create(database);
  const [{ version }] = await database.executeQuery("select max(version) as version from troupe_journal_format");
  if (version === FORMAT) return;
  const remedy = typeof version === "number" && version > FORMAT
    ? `format ${version}, and this version of Troupe reads only format ${FORMAT}; upgrade Troupe`
    : "no known format";
  throw new DatabaseError(`Cannot use the journal: the table troupe_journal_format names ${remedy}`, {
    code: "JOURNAL_FORMAT",
  });
}

/** At 3 bytes a character, this is well within the 2,704 bytes of an entry in PostgreSQL's index. */
const LONGEST_PLAIN_ID = 500;

/** The id as the tables hold it. One that they cannot hold, or that looks like the result, is replaced by a hash. */
export function storedId(id: string): string {
  if (id.length <= LONGEST_PLAIN_ID && isSafeText(id) && !id.includes("#sha256:")) return id;
  const hash = createHash("sha256").update(JSON.stringify(id)).digest("hex");
  return `${id.slice(0, 100).replace(/[^ -~]/g, "?")}#sha256:${hash}`;
}
