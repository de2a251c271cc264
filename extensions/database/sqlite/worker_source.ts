import type { Row } from "../types.ts";
import type { ResultColumns } from "./result_columns.ts";

export type Request =
  | { type: "open"; path: string; busyTimeout: number }
  | {
    type: "query";
    sql: string;
    bindings: Record<string, unknown> | undefined;
    resultColumns: ResultColumns | undefined;
  }
  | { type: "close" };

export interface Reply {
  rows: Row[];
  error?: { message: string; code: string | undefined };
  isInTransaction: boolean;
}

/**
 * The SQLite thread's whole program, which answers each `Request` with a `Reply`. It is text and not a module of the
 * package, so that it needs no permission, and no file that a registry, a bundler or `deno compile` would have to keep.
 */
export const WORKER_SOURCE: string = String.raw`
import { DatabaseSync } from "node:sqlite";
import { parentPort } from "node:worker_threads";

const BLANK = /^(?:[\s;]+|--[^\n]*|\/\*[^]*?(?:\*\/|$))*/;
const skipBlank = (sql) => sql.slice(BLANK.exec(sql)[0].length);
let database, cutsTextAtNul;

// SQLite copies all the text that it is given, which makes a long script quadratic. So prepare only a prefix, and try
// a longer one unless the first statement ends inside it.
function prepareFirst(sql) {
  for (let width = 1024;; width *= 8) {
    const end = sql.indexOf(";", width) + 1;
    if (end === 0 || end === sql.length) return database.prepare(sql);
    try {
      const statement = database.prepare(sql.slice(0, end + 1));
      if (statement.sourceSQL.length <= end) return statement;
    } catch {
      // a real error comes again with the whole text
    }
  }
}

// Deno reads text only up to its first NUL. So the statement is rewritten to give such text as MARK and a JSON string.
// The offset keeps SQLite from merging the two queries, which would compute each column three times.
const MARK = crypto.randomUUID();
function markingNuls(select, count) {
  const names = Array.from({ length: count }, (_, at) => "c" + at);
  const marked = names.map((c) =>
    "iif(typeof(" + c + ") = 'text' and instr(" + c + ", char(0)), '" + MARK + "' || json_quote(" + c + "), " + c + ") as " + c
  );
  return "with troupe_rows(" + names + ") as (" + select + ") select " + marked +
    " from (select * from troupe_rows limit -1 offset 0)";
}

function rewrite({ sql, returning }, names) {
  if (returning === undefined) return markingNuls(sql, names.length);
  const { head, items } = returning, stars = items.filter((item) => item === "*").length, expressions = [];
  for (const item of items) {
    const starEnd = expressions.length + (names.length - items.length) / stars + 1;
    const quote = (name) => '"' + name.replaceAll('"', '""') + '"';
    expressions.push(...item === "*" ? names.slice(expressions.length, starEnd).map(quote) : [item]);
  }
  return head + " " + expressions.map((item, at) => "(" + markingNuls("select " + item, 1) + ") as c" + at);
}

function run(statement, bindings) {
  statement.setReadBigInts(true);
  return bindings ? statement.all(bindings) : statement.all();
}

function runWithWholeText(statement, bindings, resultColumns) {
  const names = statement.columns().map(({ name }) => name);
  const rewritten = database.prepare(rewrite(resultColumns, names));
  const unmark = (value) => typeof value === "string" && value.startsWith(MARK) ? JSON.parse(value.slice(MARK.length)) : value;
  return run(rewritten, bindings).map((row) => Object.fromEntries(names.map((name, at) => [name, unmark(row["c" + at])])));
}

const handlers = {
  open({ path, busyTimeout }) {
    database = new DatabaseSync(path);
    database.exec("pragma busy_timeout = " + busyTimeout);
    database.prepare("select count(*) from sqlite_master").all(); // only a read shows that the file is a database
    cutsTextAtNul = database.prepare("select char(0) as text").get().text === "";
  },
  query({ sql, bindings, resultColumns }) {
    let rows = [];
    for (let rest = skipBlank(sql); rest !== "";) {
      const statement = prepareFirst(rest);
      rest = skipBlank(rest.slice(statement.sourceSQL.length));
      if (bindings && rest !== "") throw new Error("several statements cannot share parameters");
      const needsRewrite = cutsTextAtNul && rest === "" && resultColumns && statement.sourceSQL.startsWith(resultColumns.sql);
      rows = needsRewrite ? runWithWholeText(statement, bindings, resultColumns) : run(statement, bindings);
    }
    return rows;
  },
  close() {
    database?.close();
    database = undefined;
  },
};

parentPort.on("message", (request) => {
  const reply = { rows: [] };
  try {
    reply.rows = handlers[request.type](request) ?? [];
  } catch (error) {
    reply.error = { message: error.message, code: error.errcode?.toString() };
  }
  reply.isInTransaction = database?.isTransaction ?? false;
  parentPort.postMessage(reply);
});
`;
