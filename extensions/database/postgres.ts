import type { Duplex } from "node:stream";
import { bracketed } from "../../actor/addressing/address.ts";
import type { Clock } from "../../actor/runtime/clock.ts";
import { errorMessage } from "../../actor/errors.ts";
import type { SystemCore } from "../../actor/system/system_core.ts";
import { formatDuration } from "../../conf/duration.ts";
import { mayRead } from "../../conf/host.ts";
import { closedError, type Driver, narrowInteger, type Session } from "./driver.ts";
import { DatabaseError } from "./errors.ts";
import { type Permission, readAndWrite, requirePermissions } from "./permissions.ts";
import type { DatabaseSettings, PostgresTarget } from "./settings.ts";
import type { Row } from "./types.ts";

const INT8 = 20;

/** Seconds after a failed attempt in which the client fails at once. Its own default grows to 20, delaying recovery. */
const RECONNECT_PAUSE = 0.05;

type Result = Row[] & { command?: string | null };

/** Where the client will connect: to hosts, or to a Unix socket's `path`. */
interface Endpoints {
  host: string[];
  port: number[];
  path?: string;
}

interface Reserved {
  unsafe(sql: string, parameters: never[]): PromiseLike<unknown>;
  release(): void;
}

function databaseError(action: string, cause: unknown): DatabaseError {
  const { code, errors } = Object(cause) as { code?: string; errors?: unknown[] };
  // A host with several addresses fails with an AggregateError that has no message of its own.
  return new DatabaseError(`Cannot ${action}: ${errorMessage(errors?.[0] ?? cause)}`, { code, cause });
}

/** The client answers COPY with a stream, and the connection is of no use until that has ended. */
function abortCopy(stream: Duplex): Promise<void> {
  return new Promise((resolve) => stream.on("error", () => {}).on("close", resolve).destroy(new Error("no streams")));
}

class PostgresSession implements Session {
  isInTransaction = false;
  readonly #clock: Clock;
  readonly #reserved: Reserved;
  readonly #isClosed: () => boolean;

  constructor(clock: Clock, reserved: Reserved, isClosed: () => boolean) {
    this.#isClosed = isClosed;
    this.#clock = clock;
    this.#reserved = reserved;
  }

  async query(sql: string, parameters: readonly unknown[]): Promise<Row[]> {
    let answer: Result | Result[] | Duplex;
    try {
      answer = await this.#clock.hold(
        Promise.resolve(this.#reserved.unsafe(sql, parameters as never[])),
      ) as typeof answer;
    } catch (error) {
      if (/^\s*commit\b/i.test(sql)) this.isInTransaction = false; // a commit that fails ends it too
      throw this.#isClosed() ? closedError() : databaseError("run the statement", error);
    }
    if (!Array.isArray(answer)) {
      await this.#clock.hold(abortCopy(answer));
      throw new DatabaseError("Cannot run COPY from STDIN or to STDOUT: the pool has no streams; use insert or select");
    }
    const results = ("command" in answer ? [answer] : answer) as Result[];
    for (const { command } of results) {
      if (command === "BEGIN" || command?.startsWith("START")) this.isInTransaction = true;
      const isRollback = command === "ROLLBACK" && !/\brollback\s+(?:(?:work|transaction)\s+)?to\b/i.test(sql);
      if (command === "COMMIT" || isRollback) this.isInTransaction = false;
    }
    return [...results.at(-1)!];
  }

  /** If the rollback fails, the client closes the connection, which also ends the transaction. */
  async release(): Promise<void> {
    if (this.isInTransaction) await this.query("rollback", []).catch(() => {});
    this.#reserved.release();
  }
}

/** The client reads the `PG…` variables, the home folder and, without a user in the URI, the account's name. */
function needsOf({ uri, hasUser }: PostgresTarget): Permission[] {
  const files = [...new URLSearchParams(uri.split("?")[1])]
    .filter(([option, path]) => ["sslrootcert", "sslcert", "sslkey"].includes(option) && path !== "system");
  return [
    ...["PGHOST", "PGMAX"].map((variable): Permission => [{ name: "env", variable }, '--allow-env="PG*"']),
    ...(hasUser ? ["homedir"] : ["homedir", "userInfo"]).map((kind): Permission => [
      { name: "sys", kind },
      `--allow-sys=${kind}`,
    ]),
    ...files.map(([, path]): Permission => [{ name: "read", path }, `--allow-read=${path}`]),
  ];
}

function needsToReach({ host: names, port, path }: Endpoints): Permission[] {
  const net = (host: string): Permission => [{ name: "net", host }, `--allow-net=${host}`];
  if (path) return [net(`unix:${path}`), ...readAndWrite(path)];
  return names.map((name, index) => net(`${bracketed(name)}:${port[index]}`));
}

export async function openPostgres(
  { clock, log }: SystemCore,
  target: PostgresTarget,
  settings: DatabaseSettings,
): Promise<Driver> {
  const action = `connect to PostgreSQL at ${target.label}`;
  requirePermissions(action, needsOf(target));
  const { default: postgres } = await import("postgres");
  let client: ReturnType<typeof postgres>;
  try {
    client = postgres(target.uri, {
      max: settings.poolSize,
      connect_timeout: settings.connectTimeout / 1000,
      backoff: () => RECONNECT_PAUSE,
      unref_sockets: true,
      onnotice: ({ message }) => log.debug(`PostgreSQL: ${message}`),
      types: {
        int8: { to: INT8, from: [INT8], serialize: String, parse: (text: string) => narrowInteger(BigInt(text)) },
      },
    });
  } catch (error) {
    throw databaseError(action, error);
  }
  const options = client.options as Endpoints & { passfile?: string | null };
  requirePermissions(action, needsToReach(options));
  if (options.passfile && !mayRead(options.passfile)) options.passfile = null;
  let isClosed = false;
  return {
    begin: "begin",
    async connect() {
      try {
        return new PostgresSession(clock, await clock.hold(client.reserve()), () => isClosed);
      } catch (error) {
        if (isClosed) throw closedError();
        const { code } = Object(error) as { code?: string };
        if (code !== "CONNECT_TIMEOUT") throw databaseError(action, error);
        const limit = formatDuration(settings.connectTimeout);
        throw new DatabaseError(`Cannot ${action}: no answer in ${limit} (database.connect-timeout)`, { code });
      }
    },
    close() {
      isClosed = true;
      return clock.hold(client.end({ timeout: 0 }));
    },
  };
}
