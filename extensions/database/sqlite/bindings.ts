import { types } from "node:util";
import { DatabaseError } from "../errors.ts";

/** The group captures a placeholder in any of SQLite's styles. Quotes, comments and words match so as to be skipped. */
const TOKEN =
  /'[^']*'?|"[^"]*"?|`[^`]*`?|\[[^\]]*\]?|--[^\n]*|\/\*[^]*?(?:\*\/|$)|[\w\x80-\uffff][\w$\x80-\uffff]*|([$@:#](?:[\w$\x80-\uffff]|::)+|\?\d*)/g;

/**
 * Pairs `$1`, `$2` and so on with their values by name, since SQLite would number them by first appearance. It also
 * checks them, since SQLite binds NULL to whatever is left out.
 */
export function bindingsFor(sql: string, parameters: readonly unknown[]): Record<string, unknown> | undefined {
  const bindings: Record<string, unknown> = {};
  for (const [, name] of sql.matchAll(TOKEN)) {
    if (name === undefined) continue;
    if (!/^\$[1-9]\d*$/.test(name)) {
      const advice = name.includes("::") ? "SQLite has no :: casts; write cast(… as type)" : "write $1, $2 and so on";
      throw new DatabaseError(`Cannot bind ${name.slice(0, 40)}: ${advice}`);
    }
    const index = Number(name.slice(1)) - 1;
    if (index >= parameters.length) {
      throw new DatabaseError(`Cannot bind ${name}: the array of parameters has length ${parameters.length}`);
    }
    bindings[name] = toSqlite(parameters[index], name);
  }
  const unused = parameters.findIndex((_, index) => !(`$${index + 1}` in bindings));
  if (unused >= 0) throw new DatabaseError(`Cannot bind parameter ${unused + 1}: the SQL has no $${unused + 1}`);
  return parameters.length === 0 ? undefined : bindings;
}

function toSqlite(value: unknown, name: string): unknown {
  // As a number, 7 would be bound as the real 7.0.
  if (typeof value === "boolean" || Number.isSafeInteger(value)) return BigInt(value as number);
  if (Number.isNaN(value)) throw new TypeError(`Cannot bind ${name}: SQLite would store NaN as NULL`);
  if (types.isDate(value)) return value.toISOString();
  if (types.isUint8Array(value)) return new Uint8Array(value); // a view would take its whole buffer to the thread
  if (value === null || typeof value !== "object") return value;
  throw new TypeError(`Cannot bind ${name}: SQLite has no type for an object or array; pass JSON.stringify(value)`);
}
