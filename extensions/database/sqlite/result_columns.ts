import { changesRows, splitOutline, statementsOf } from "../sql_text.ts";

/** The last statement of a script, in the pieces from which the thread can rewrite its result columns. */
export interface ResultColumns {
  /** The whole statement. */
  readonly sql: string;
  /** For a statement with RETURNING: the text up to the end of that word, and each of its expressions. */
  readonly returning?: { readonly head: string; readonly items: readonly string[] };
}

/** Gives undefined unless the last statement of `script` is a query, or has RETURNING. */
export function resultColumnsOf(script: string): ResultColumns | undefined {
  const last = statementsOf(script, "sqlite").at(-1);
  if (last === undefined) return undefined;
  const { start, outline } = last, sql = script.slice(start, start + outline.length);
  if (/^(?:select|values|with)\b/i.test(outline) && !changesRows(last)) return { sql };
  const at = outline.search(/(?<=(?<![\w$])returning)(?![\w$])/i);
  if (at < 0 || !/^(?:with|insert|replace|update|delete)\b/i.test(outline)) return undefined;
  const items = splitOutline(outline.slice(at), ",").map((item) =>
    sql.slice(at + item.start).slice(0, item.outline.length)
  );
  return { sql, returning: { head: sql.slice(0, at), items } };
}
