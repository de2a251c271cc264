/** Refuses what a database would otherwise store as something else. Values stay out of the messages. */
export function checkStatement(sql: string, parameters: readonly unknown[]): void {
  if (typeof sql !== "string") throw new TypeError(`Cannot run this ${typeof sql} as SQL: pass a string`);
  if (sql.includes("\0")) throw new TypeError("Cannot run SQL that has a NUL character");
  if (!Array.isArray(parameters)) throw new TypeError(`Cannot bind this ${typeof parameters}: pass an array of values`);
  for (const [index, value] of parameters.entries()) {
    const fault = faultOf(value);
    if (fault !== undefined) throw new TypeError(`Cannot bind $${index + 1}: ${fault}`);
  }
}

function faultOf(value: unknown): string | undefined {
  if (value === undefined) return "it is undefined; pass null for NULL";
  if (typeof value === "function" || typeof value === "symbol") return `it is a ${typeof value}`;
  if (value instanceof Promise) return "it is a promise; await it first";
  if (value instanceof Map || value instanceof Set) return "it is a Map or a Set; pass an object or an array";
  if (value instanceof ArrayBuffer) return "it is an ArrayBuffer; pass a Uint8Array";
  if (value instanceof Date && Number.isNaN(value.getTime())) return "it is an invalid Date";
  if (typeof value === "string" && value.includes("\0")) return "text cannot hold a NUL character; pass a Uint8Array";
  return undefined;
}
