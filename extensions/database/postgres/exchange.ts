// One request to the server, and its answer. After each, the wire's status is the server's own.
import type { Buffer } from "node:buffer";
import { connectionError, type Sender, type Wire } from "./wire.ts";

/** The last statement's rows, as the server wrote them. */
export interface Answer {
  columns: readonly { name: string; dataTypeID: number }[];
  rows: (string | null)[][];
}

export type WireValue = string | Buffer | null;

/** What to send along with a statement. */
export interface Extras {
  /** A statement to run first, in the same transaction. */
  readonly prelude?: string;
  /** Adds a second request to the statement's packet. The caller reads its answer. */
  readonly sendNext?: (sender: Sender) => void;
}

export async function readAnswer(wire: Wire): Promise<Answer> {
  const messages = await wire.receive("readyForQuery", "copyInResponse");
  if (messages.at(-1)!.name === "copyInResponse") {
    wire.destroy(connectionError("the server waits for the data of a COPY"));
    throw wire.lost;
  }
  let answer: Answer = { columns: [], rows: [] }, next: Answer = { columns: [], rows: [] };
  for (const message of messages) {
    if (message instanceof Error) throw message;
    if (message.name === "dataRow") next.rows.push(message.fields as Answer["rows"][0]);
    else if (message.name === "rowDescription") next.columns = message.fields as Answer["columns"];
    else if (message.name === "commandComplete") [answer, next] = [next, { columns: [], rows: [] }];
  }
  return answer;
}

/** Runs any number of statements that have no parameters. */
export function runScript(wire: Wire, sql: string, { sendNext }: Pick<Extras, "sendNext"> = {}): Promise<Answer> {
  wire.send((sender) => {
    sender.query(sql);
    sendNext?.(sender);
  });
  return readAnswer(wire);
}

function sendParse(sender: Sender, sql: string, { prelude }: Extras): void {
  if (prelude !== undefined) {
    sender.parse({ text: prelude });
    sender.bind({ values: [] });
    sender.execute();
  }
  sender.parse({ text: sql });
}

function sendExecute(sender: Sender, values: readonly WireValue[], { sendNext }: Extras): void {
  sender.bind({ values });
  sender.describe({ type: "P" });
  sender.execute();
  sender.sync();
  sendNext?.(sender);
}

/** Runs one statement, in one round trip. */
export function runStatement(
  wire: Wire,
  sql: string,
  values: readonly WireValue[],
  extras: Extras = {},
): Promise<Answer> {
  wire.send((sender) => {
    sendParse(sender, sql, extras);
    sendExecute(sender, values, extras);
  });
  return readAnswer(wire);
}

/**
 * Runs one statement with the values that `encode` gives for its parameters' types. If that gives undefined, nothing is
 * run. There is no Sync between the two round trips, so PgBouncer keeps both on one server connection.
 */
export async function runTyped(
  wire: Wire,
  sql: string,
  encode: (typeIds: readonly number[]) => readonly WireValue[] | undefined,
  extras: Extras,
): Promise<Answer | undefined> {
  wire.send((sender) => {
    sendParse(sender, sql, extras);
    sender.describe({ type: "S" });
    sender.flush();
  });
  const messages = await wire.receive("rowDescription", "noData", "error");
  let values: readonly WireValue[] | undefined;
  try {
    if (messages.at(-1) instanceof Error) throw messages.at(-1);
    values = encode(messages.at(-2)!.dataTypeIDs);
  } finally {
    wire.send((sender) => values === undefined ? sender.sync() : sendExecute(sender, values, extras));
    // If the connection is lost here, the first error says why.
    if (values === undefined) await wire.receive("readyForQuery").catch(() => {});
  }
  return values && await readAnswer(wire);
}
