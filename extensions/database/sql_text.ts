// Finds the statements in a piece of SQL without parsing them.
import type { Database } from "./types.ts";

/** One statement of a script. */
export interface Statement {
  /** Where it starts in the script. */
  readonly start: number;
  /** Its text, with comments turned into spaces and anything in quotes into `'`. Positions stay the same. */
  readonly outline: string;
}

const WORD = String.raw`[\w\x80-\uffff][\w$\x80-\uffff]*`;

/** Each matches a comment, a quoted text or a word. Words match so that an `e` or a `$` inside one starts nothing. */
const TOKENS = {
  sqlite: new RegExp(String.raw`--[^\n]*|/\*[^]*?(?:\*/|$)|'[^']*'?|"[^"]*"?|\x60[^\x60]*\x60?|\[[^\]]*\]?`, "g"),
  postgres: new RegExp(
    String.raw`--[^\n\r]*|/\*|[eE]'(?:[^'\\]+|\\[^]|'')*'?|'[^']*'?|"[^"]*"?|` +
      String.raw`(\$(?:[A-Za-z_\x80-\uffff][\w\x80-\uffff]*)?\$)[^]*?(?:\1|$)|(${WORD})`,
    "g",
  ),
};

/** The end of the comment that opens at `start`. PostgreSQL's comments nest. */
function endOfComment(sql: string, start: number): number {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = start;
  for (let depth = 0, mark; (mark = marks.exec(sql));) {
    depth += mark[0] === "/*" ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return sql.length;
}

function outlineOf(sql: string, dialect: Database["dialect"]): string {
  const tokens = TOKENS[dialect];
  let outline = "";
  tokens.lastIndex = 0;
  for (let token; (token = tokens.exec(sql));) {
    if (token[2] !== undefined) continue;
    if (token[0] === "/*") tokens.lastIndex = endOfComment(sql, token.index);
    const filler = /^[-/]/.test(token[0]) ? " " : "'";
    outline += sql.slice(outline.length, token.index) + filler.repeat(tokens.lastIndex - token.index);
  }
  return outline + sql.slice(outline.length);
}

/** The pieces of an outline between those `separator`s that are outside parentheses. Blank ones are left out. */
export function splitOutline(outline: string, separator: "," | ";"): Statement[] {
  const pieces: Statement[] = [];
  let depth = 0, from = 0;
  const endPiece = (end: number): void => {
    const text = outline.slice(from, end).trimStart();
    if (text !== "") pieces.push({ start: end - text.length, outline: text.trimEnd() });
    from = end + 1;
  };
  for (const { 0: mark, index } of outline.matchAll(separator === "," ? /[(),]/g : /[();]/g)) {
    if (mark !== separator) depth += mark === "(" ? 1 : -1;
    else if (depth <= 0) endPiece(index);
  }
  endPiece(outline.length);
  return pieces;
}

/** The start of a SQLite trigger or a PostgreSQL function whose body has statements of its own, up to `end`. */
const OPENS_BODY = {
  sqlite: /^create\s+(?:temp(?:orary)?\s+)?trigger\b/i,
  postgres: /^create\s+(?:or\s+replace\s+)?(?:function|procedure)\b[^]*\bbegin\s+atomic\b(?!\s+end$)/i,
};

/** The statements of `sql`. One with a body is given only up to the body's first `;`. */
export function statementsOf(sql: string, dialect: Database["dialect"]): Statement[] {
  let isInBody = false;
  return splitOutline(outlineOf(sql, dialect), ";").filter(({ outline }) => {
    const isOwnStatement = !isInBody;
    isInBody = isInBody ? !/^end$/i.test(outline) : OPENS_BODY[dialect].test(outline);
    return isOwnStatement;
  });
}

export function commits({ outline }: Statement): boolean {
  return /^(?:commit|end|prepare\s+transaction)\b/i.test(outline);
}

export function endsTransaction(statement: Statement): boolean {
  return commits(statement) || /^(?:rollback|abort)\b(?![^]*\bto\b)/i.test(statement.outline);
}

/** Whether it has a word that starts a change of rows. `for update` only locks them. */
export function changesRows({ outline }: Statement): boolean {
  return /\b(?:insert|replace|merge)\s+(?:or\s+\w+\s+)?into\b|\bdelete\s+from\b|\bupdate\b[^]*\bset\b/i.test(outline);
}

export function returnsRows({ outline }: Statement): boolean {
  return /^(?:\(|(?:select|with|values|table|fetch|execute)\b)|^(?:insert|replace|update|delete|merge)\b[^]*\breturning\b/i
    .test(outline);
}
