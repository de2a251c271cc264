import { bracketed } from "../../../actor/addressing/address.ts";
import { errorMessage } from "../../../actor/errors.ts";
import { runDetached } from "../../../actor/runtime/async_context.ts";
import { closedError, type Driver, type DriverHost, type Session } from "../driver.ts";
import { DatabaseError } from "../errors.ts";
import { type Permission, readAndWrite, requirePermissions } from "../permissions.ts";
import type { DatabaseSettings } from "../settings.ts";
import type { Row } from "../types.ts";
import { connect, type Connector } from "./connect.ts";
import { type Endpoint, endpointsOf, Options } from "./options.ts";
import { ServerSession } from "./session.ts";
import { tlsAttempts, tlsPermissions } from "./tls.ts";
import type { PostgresTarget } from "./uri.ts";
import type { Wire } from "./wire.ts";

/** The server's error also has these fields under their names in PostgreSQL's documentation. */
const NAMED_FIELDS = ["schema", "table", "column", "constraint"];

function statementError(cause: unknown, wire: Wire, wasSent: boolean): unknown {
  if (cause instanceof DatabaseError || (cause instanceof TypeError && cause !== wire.lost)) return cause;
  const fields = Object(cause);
  for (const name of NAMED_FIELDS) if (fields[name] !== undefined) fields[`${name}_name`] = fields[name];
  const action = cause === wire.lost && wasSent ? "tell whether the statement took effect" : "run the statement";
  return new DatabaseError(`Cannot ${action}: ${errorMessage(cause)}`, { code: fields.code, cause });
}

/** It has no `cause`, and hides the values of settings that the server quotes, as one may be a misplaced secret. */
function connectError(action: string, cause: unknown, options?: Options): DatabaseError {
  const { code, errors, routine } = Object(cause) as { code?: string; errors?: unknown[]; routine?: string };
  // A host with several addresses fails with an AggregateError that has no message of its own.
  let why = errorMessage(errors?.[0] ?? cause);
  if (code === "22023") why = why.replace(/: ".*/s, "");
  if (routine === "process_postgres_switches") why = `the server does not understand ${options?.source("options")}`;
  return new DatabaseError(`Cannot ${action}: ${why}`, { code });
}

function labelOf({ address }: Endpoint): string {
  return "path" in address ? address.path : `${bracketed(address.host)}:${address.port}`;
}

function permissionsToReach(endpoint: Endpoint): Permission[] {
  const net = (host: string): Permission => [{ name: "net", host }, `--allow-net=${host}`], label = labelOf(endpoint);
  return "path" in endpoint.address ? [net(`unix:${label}`), ...readAndWrite(label)] : [net(label)];
}

class PostgresDriver implements Driver {
  readonly begin = "begin";
  readonly #host: DriverHost;
  readonly #action: string;
  readonly #connector: Connector;
  readonly #resetsSessions: boolean;
  readonly #wires = new Set<Wire>();
  readonly #idle: ServerSession[] = [];
  #isClosed = false;

  constructor(host: DriverHost, options: Options, endpoints: Endpoint[], action: string, settings: DatabaseSettings) {
    this.#host = host;
    this.#action = action;
    this.#resetsSessions = settings.resetsSessions;
    this.#connector = {
      options,
      endpoints,
      timeout: settings.connectTimeout,
      random: () => host.system.random(),
      onNotice: (text) => host.system.log.debug(`PostgreSQL: ${text}`),
      track: (open) => this.#track(open),
    };
  }

  async connect(): Promise<Session> {
    let session = this.#idle.pop();
    while (session?.wire.isUsable === false) {
      session.wire.destroy(closedError());
      session = this.#idle.pop();
    }
    return this.#lend(session ?? await this.#host.system.scheduler.hold(this.#open()));
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#host.system.scheduler.hold(Promise.all([...this.#wires].map((wire) => wire.close(closedError()))));
  }

  async #open(): Promise<ServerSession> {
    try {
      // A socket keeps the async context that it was opened in, and later callers share it.
      const wire = await runDetached(() => connect(this.#connector));
      return new ServerSession(wire, this.#host.strict, this.#resetsSessions);
    } catch (error) {
      throw this.#isClosed ? closedError() : connectError(this.#action, error, this.#connector.options);
    }
  }

  #track(open: () => Wire): Wire {
    if (this.#isClosed) throw closedError();
    const wire = open();
    this.#wires.add(wire);
    wire.whenClosed.then(() => this.#wires.delete(wire));
    return wire;
  }

  #lend(session: ServerSession): Session {
    const { wire } = session, { scheduler } = this.#host.system;
    return {
      get isInTransaction(): boolean {
        return wire.status !== "I";
      },
      query: async (sql, parameters, isLast = false): Promise<Row[]> => {
        const wasSent = wire.isUsable;
        try {
          return await scheduler.hold(session.query(sql, parameters, isLast));
        } catch (error) {
          throw this.#isClosed ? closedError() : statementError(error, wire, wasSent);
        }
      },
      release: async () => {
        // Closing the connection also ends its transaction and its locks.
        await scheduler.hold(session.reset()).catch((error) => wire.destroy(error));
        if (wire.lost === undefined) this.#idle.push(session);
      },
    };
  }
}

export function openPostgres(host: DriverHost, target: PostgresTarget, settings: DatabaseSettings): Driver {
  let action = "connect to PostgreSQL";
  const sys = (kind: string): Permission => [{ name: "sys", kind }, `--allow-sys=${kind}`];
  // Going on without the variables could skip a check that one of them asks for.
  requirePermissions(action, [
    ...["PGHOST", "PGSSLMODE"].map((variable): Permission => [{ name: "env", variable }, '--allow-env="PG*"']),
    sys("homedir"),
    ...target.options.has("user") ? [] : [sys("userInfo")],
  ]);
  try {
    const options = new Options(target.options, host.strict), endpoints = endpointsOf(options);
    const database = options.get("dbname") ?? "";
    action += ` at ${endpoints.map(labelOf)}${/^[\w.-]+$/.test(database) ? `/${database}` : ""}`;
    tlsAttempts(options);
    requirePermissions(action, [...endpoints.flatMap(permissionsToReach), ...tlsPermissions(options)]);
    return new PostgresDriver(host, options, endpoints, action, settings);
  } catch (error) {
    throw error instanceof DatabaseError ? error : connectError(action, error);
  }
}
