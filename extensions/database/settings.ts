import { resolve } from "node:path";
import { getInteger, getPositiveDuration } from "../../conf/internal.ts";
import type { Config } from "../../conf/mod.ts";
import { DatabaseError } from "./errors.ts";

export interface SqliteTarget {
  readonly dialect: "sqlite";
  /** Undefined for a database in memory. */
  readonly path: string | undefined;
}

export interface PostgresTarget {
  readonly dialect: "postgres";
  /** May hold a password, so it goes nowhere but to the driver. */
  readonly uri: string;
  /** Hosts and database only, for messages. */
  readonly label: string;
  readonly hasUser: boolean;
}

export interface DatabaseSettings {
  readonly target: SqliteTarget | PostgresTarget;
  readonly poolSize: number;
  readonly acquireTimeout: number;
  readonly connectTimeout: number;
  readonly drainTimeout: number;
}

const FORMS = '"sqlite::memory:", "sqlite:path" or "postgres://user:password@host:port/database"';
const HOST = /^(?:\[[\da-f:.]+\]|[\w.%-]*)(?::(\d{1,5}))?$/i;

export function readDatabaseSettings(config: Config): DatabaseSettings {
  const target = parseUri(config.getString("database.uri"));
  if (typeof target === "string") {
    throw new DatabaseError(`Cannot use database.uri, set at ${config.origin("database.uri")}: ${target}`);
  }
  return {
    target,
    poolSize: getInteger(config, "database.pool-size", { min: 1, max: 10_000 }),
    acquireTimeout: getPositiveDuration(config, "database.acquire-timeout"),
    connectTimeout: getPositiveDuration(config, "database.connect-timeout"),
    drainTimeout: getPositiveDuration(config, "database.drain-timeout"),
  };
}

/** Gives the target, or an error text. The text never quotes the URI, as any part of a bad one may be the password. */
function parseUri(uri: string): SqliteTarget | PostgresTarget | string {
  if (uri.startsWith("sqlite:")) return parseSqlite(uri.slice("sqlite:".length));
  const [, scheme, rest] = /^([a-z][a-z\d+.-]*):\/\/(.*)$/is.exec(uri) ?? [];
  if (scheme === "postgres" || scheme === "postgresql") return parsePostgres(uri, rest);
  return `${scheme === undefined ? "it has no known scheme" : `${scheme}:// is not supported`}; write ${FORMS}`;
}

function parseSqlite(path: string): SqliteTarget | string {
  if (path === ":memory:") return { dialect: "sqlite", path: undefined };
  if (/^[:/\s]*(?:memory:*)?$/i.test(path)) {
    return 'it names no file; write "sqlite:path", or "sqlite::memory:" for a database in memory';
  }
  if (/^\/\/(?!\/)/.test(path)) return 'SQLite has no host; write "sqlite:relative/path" or "sqlite:/absolute/path"';
  if (path.includes("?")) return 'a SQLite URI takes no options after "?"; run a pragma statement instead';
  return { dialect: "sqlite", path: resolve(path.replace(/^\/\//, "")) };
}

function isHost(host: string): boolean {
  const match = HOST.exec(host);
  return match !== null && Number(match[1] ?? 1) < 65_536 && (!host.startsWith("[") || URL.canParse(`http://${host}`));
}

function parsePostgres(uri: string, rest: string): PostgresTarget | string {
  const [, authority, database = "", query = ""] = /^([^/?]*)(\/[^?]*)?(\?.*)?$/s.exec(rest)!;
  if (/[@#]/.test(database + query)) {
    return 'it has an "@" or "#" after the host; in a password or option, write / ? @ # as %2F %3F %40 %23';
  }
  const hosts = authority.slice(authority.lastIndexOf("@") + 1);
  if (!hosts.split(",").every(isHost)) return `its host or port is not valid; write ${FORMS}`;
  if (/[;&=\s]/.test(database)) return 'its database name has ";", "&", "=" or a space; options follow a "?"';
  const hasUser = /^[^:@]+[:@]/.test(authority) && authority.includes("@") || /[?&]user=[^&]/.test(query);
  return { dialect: "postgres", uri, label: `${hosts || "the default host"}${database}`, hasUser };
}
