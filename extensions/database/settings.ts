import { resolve } from "node:path";
import { getInteger, getPositiveDuration } from "../../conf/internal.ts";
import type { Config } from "../../conf/mod.ts";
import { DatabaseError } from "./errors.ts";
import { parsePostgresUri, type PostgresTarget, URI_FORMS } from "./postgres/uri.ts";

export interface SqliteTarget {
  readonly dialect: "sqlite";
  /** Undefined for a database in memory. */
  readonly path: string | undefined;
}

export interface DatabaseSettings {
  readonly target: SqliteTarget | PostgresTarget;
  readonly poolSize: number;
  readonly acquireTimeout: number;
  readonly connectTimeout: number;
  readonly drainTimeout: number;
  readonly resetsSessions: boolean;
}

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
    resetsSessions: config.getBoolean("database.reset-on-release"),
  };
}

/** Gives the target, or an error text. The text never quotes the URI, as any part of a bad one may be the password. */
function parseUri(uri: string): SqliteTarget | PostgresTarget | string {
  if (uri.startsWith("sqlite:")) return parseSqlite(uri.slice("sqlite:".length));
  const [, scheme, rest] = /^([a-z][a-z+]{0,19}):\/\/(.*)$/is.exec(uri) ?? [];
  if (scheme === "postgres" || scheme === "postgresql") return parsePostgresUri(rest);
  return `${scheme === undefined ? "it has no known scheme" : `${scheme}:// is not supported`}; write ${URI_FORMS}`;
}

function parseSqlite(path: string): SqliteTarget | string {
  if (path === ":memory:") return { dialect: "sqlite", path: undefined };
  if (/^[:/\s]*(?:memory:*)?$/i.test(path)) {
    return 'it names no file; write "sqlite:path", or "sqlite::memory:" for a database in memory';
  }
  if (/^\/\/(?!\/)|:\/\//.test(path)) {
    return 'SQLite has no host; write "sqlite:relative/path" or "sqlite:/absolute/path"';
  }
  if (path.includes("?")) return 'a SQLite URI takes no options after "?"; run a pragma statement instead';
  return { dialect: "sqlite", path: resolve(path.replace(/^\/\//, "")) };
}
