import { types } from "node:util";
import { errorMessage } from "../../../actor/errors.ts";
import type { Strictness } from "../../../actor/events/strictness.ts";
import { DatabaseError } from "../errors.ts";
import { changesRows, commits, returnsRows, type Statement, statementsOf } from "../sql_text.ts";
import type { Row } from "../types.ts";
import { decodeValue } from "./decoding.ts";
import { encodeValue } from "./encoding.ts";
import { type Answer, type Extras, readAnswer, runScript, runStatement, runTyped } from "./exchange.ts";
import { OTHER, TypeCatalog, type ValueType } from "./type_catalog.ts";
import type { Sender, Wire } from "./wire.ts";

/**
 * Fixes the settings that change how values are written. It runs before each statement that gives rows, and lasts to
 * the end of that one's transaction: behind PgBouncer, a setting of the session would not follow the client.
 */
const FIX_FORMATS = "select " + Object.entries({
  client_encoding: "UTF8",
  DateStyle: "ISO",
  IntervalStyle: "postgres",
  extra_float_digits: "3",
  array_nulls: "on",
}).map(([name, value]) => `pg_catalog.set_config('${name}', '${value}', true)`).join(", ");

/** PgBouncer sets these for its client with SET, so `discard all` would take them back to the server's defaults. */
const KEPT_SETTINGS = ["client_encoding", "DateStyle", "TimeZone", "standard_conforming_strings", "application_name"];

/** The protocol counts parameters in 16 bits, and `pg` reads that count with a sign. */
const MOST_PARAMETERS = 65_535, MOST_DESCRIBED = 32_767;

/** A connection that has logged in. It runs one call at a time. */
export class ServerSession {
  readonly wire: Wire;
  readonly #strict: Strictness;
  readonly #discardsState: boolean;
  readonly #types: TypeCatalog;
  readonly #settingsAtLogin: ReadonlyMap<string, string>;
  #state: "clean" | "used" | "discarding" = "clean";

  constructor(wire: Wire, strict: Strictness, discardsState: boolean) {
    this.#discardsState = discardsState;
    this.wire = wire;
    this.#strict = strict;
    this.#types = new TypeCatalog(wire);
    this.#settingsAtLogin = new Map(wire.settings);
  }

  async query(sql: string, parameters: readonly unknown[], isLast: boolean): Promise<Row[]> {
    const statements = statementsOf(sql, "postgres");
    if (statements.some(({ outline }) => /^copy\b[^]*\b(?:from\s+stdin|to\s+stdout)\b/i.test(outline))) {
      throw new DatabaseError("Cannot run COPY from STDIN or to STDOUT: the pool has no streams; use insert or select");
    }
    // The server would roll back, and report success.
    if (this.wire.status === "E" && statements.length > 0 && commits(statements[0])) {
      await runScript(this.wire, "rollback");
      const message = "Cannot commit: an earlier statement failed, so the transaction has been rolled back";
      throw new DatabaseError(message, { code: "25P02" });
    }
    this.#state = "used";
    const sendNext = isLast && this.#discardsState ? this.#sendDiscard : undefined;
    const running = parameters.length === 0
      ? this.#runWithoutParameters(sql, statements, sendNext)
      : this.#runWithParameters(sql, statements, parameters, sendNext);
    const answer = await running.finally(() => this.#awaitDiscard());
    if (sendNext === undefined && this.#changed(["client_encoding"]).length > 0) {
      await this.#restore(["client_encoding"]);
      throw new DatabaseError("Cannot change client_encoding: the pool sends and reads UTF-8, so it has been set back");
    }
    return await this.#decode(answer);
  }

  /** Rolls back what is open, and undoes all that statements have done to the session, unless that is turned off. */
  async reset(): Promise<void> {
    if (this.wire.status !== "I") await runScript(this.wire, "rollback");
    if (this.#state === "used" && this.#discardsState) await runScript(this.wire, "discard all");
    this.#state = "clean";
    await this.#restore(this.#discardsState ? KEPT_SETTINGS : ["client_encoding"]);
  }

  /** In the last statement's packet it costs no round trip, and PgBouncer sends it to the same server connection. */
  readonly #sendDiscard = (sender: Sender): void => {
    sender.query("discard all");
    this.#state = "discarding";
  };

  /** It fails inside a transaction, and `reset` then runs it again. */
  async #awaitDiscard(): Promise<void> {
    if (this.#state !== "discarding") return;
    this.#state = await readAnswer(this.wire).then(() => "clean" as const, () => "used" as const);
  }

  #runWithoutParameters(sql: string, statements: Statement[], sendNext: Extras["sendNext"]): Promise<Answer> {
    const last = statements.at(-1);
    // What \' means depends on a setting, so with it the bounds of the statements are not certain.
    const isUncertain = sql.includes("\\'") && /;\s*\S/.test(sql);
    // As a script, a statement that lacks its parameters gets the server's clearer error.
    if (last === undefined || !returnsRows(last) || isUncertain || /(?<![\w$])\$\d/.test(last.outline)) {
      return runScript(this.wire, sql, { sendNext });
    }
    if (statements.length === 1) return runStatement(this.wire, sql, [], { prelude: FIX_FORMATS, sendNext });
    return runScript(this.wire, `${sql.slice(0, last.start)}${FIX_FORMATS}; ${sql.slice(last.start)}`, { sendNext });
  }

  async #runWithParameters(
    sql: string,
    statements: Statement[],
    parameters: readonly unknown[],
    sendNext: Extras["sendNext"],
  ): Promise<Answer> {
    if (parameters.length > MOST_PARAMETERS) {
      throw new DatabaseError(`Cannot bind ${parameters.length} parameters: PostgreSQL takes ${MOST_PARAMETERS}`);
    }
    const prelude = statements.some(returnsRows) || parameters.some(Array.isArray) ? FIX_FORMATS : undefined;
    const mayBeStored = statements.some(changesRows), strict = this.#strict;
    const encode = (typeOf: (index: number) => ValueType) =>
      parameters.map((value, index) =>
        encodeValue(value, typeOf(index), { name: `$${index + 1}`, mayBeStored, strict })
      );
    if (parameters.length > MOST_DESCRIBED) {
      const guess = (index: number): ValueType => types.isUint8Array(parameters[index]) ? { kind: "bytes" } : OTHER;
      return await runStatement(this.wire, sql, encode(guess), { prelude, sendNext });
    }
    while (true) {
      let typeIds: readonly number[] = [];
      const answer = await runTyped(this.wire, sql, (ids) => {
        if (ids.length !== parameters.length) {
          const message = `Cannot bind ${parameters.length} parameters: the statement has ${ids.length}`;
          throw new DatabaseError(message, { code: "08P01" });
        }
        const known = this.#types.known(typeIds = ids);
        return known && encode((index) => known[index]);
      }, { prelude, sendNext });
      if (answer !== undefined) return answer;
      await this.#types.load(typeIds);
    }
  }

  async #decode({ columns, rows }: Answer): Promise<Row[]> {
    if (rows.length === 0) return [];
    const ids = columns.map(({ dataTypeID }) => dataTypeID);
    const valueTypes = this.#types.known(ids) ?? await this.#types.load(ids);
    // Copying this gives each row its own properties, even one that is named __proto__.
    const blank: Row = Object.fromEntries(columns.map(({ name }) => [name, null]));
    return rows.map((texts) => {
      const row = { ...blank };
      texts.forEach((text, at) => {
        try {
          row[columns[at].name] = text === null ? null : decodeValue(text, valueTypes[at]);
        } catch (cause) {
          const column = JSON.stringify(columns[at].name);
          throw new DatabaseError(
            `Cannot read the column ${column}, although the statement ran: ${errorMessage(cause)}`,
          );
        }
      });
      return row;
    });
  }

  #changed(names: readonly string[]): string[] {
    return names.filter((name) => this.wire.settings.get(name) !== this.#settingsAtLogin.get(name));
  }

  async #restore(names: readonly string[]): Promise<void> {
    for (const name of this.#changed(names)) {
      const value = this.#settingsAtLogin.get(name) ?? null;
      await runStatement(this.wire, "select pg_catalog.set_config($1, $2, false)", [name, value]);
    }
  }
}
