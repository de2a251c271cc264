import type { Row } from "../types.ts";

export type Request =
  | { type: "open"; path: string; busyTimeout: number }
  | { type: "query"; sql: string; bindings: Record<string, unknown> | undefined }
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

const BLANK = /^(?:[\s;]+|--.*|\/\*[^]*?(?:\*\/|$))*/;
const skipBlank = (sql) => sql.slice(BLANK.exec(sql)[0].length);
let database;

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

const handlers = {
  open({ path, busyTimeout }) {
    database = new DatabaseSync(path);
    database.exec("pragma busy_timeout = " + busyTimeout);
    database.prepare("select count(*) from sqlite_master").all(); // only a read shows that the file is a database
  },
  query({ sql, bindings }) {
    let rows = [];
    for (let rest = skipBlank(sql); rest !== "";) {
      const statement = prepareFirst(rest);
      rest = skipBlank(rest.slice(statement.sourceSQL.length));
      if (bindings && rest !== "") throw new Error("several statements cannot share parameters");
      statement.setReadBigInts(true);
      rows = bindings ? statement.all(bindings) : statement.all();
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
