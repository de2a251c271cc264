import { runStatement } from "./exchange.ts";
import type { Wire } from "./wire.ts";

/** How values of a type are read and written. A domain has the type of its base. */
export type ValueType =
  | {
    readonly kind:
      | "boolean"
      | "bytes"
      | "integer"
      | "bigint"
      | "float"
      | "numeric"
      | "json"
      | "time"
      | "text"
      | "other";
  }
  | { readonly kind: "array"; readonly element: ValueType; readonly delimiter: string };

export const OTHER: ValueType = { kind: "other" };

/** Built-in types by their ids, which are the same on every server. */
const BUILT_IN = {
  boolean: [16],
  bytes: [17],
  integer: [21, 23, 26],
  bigint: [20],
  float: [700, 701],
  numeric: [1700],
  json: [114, 3802],
  time: [1082, 1114, 1184],
  text: [18, 19, 25, 705, 1042, 1043],
  other: [1083, 1186, 2278, 2950],
} as const;

const LOOK_UP = `select t.oid, t.typbasetype, t.typcategory, e.oid, e.typdelim from pg_catalog.pg_type t
  left join pg_catalog.pg_type e on e.typarray = t.oid where t.oid = any ($1)`;

/** The types that one connection has met. It asks on that same connection, so it never waits for another. */
export class TypeCatalog {
  readonly #wire: Wire;
  readonly #types = new Map<number, ValueType>(
    Object.entries(BUILT_IN).flatMap(([kind, ids]) => ids.map((id) => [id, { kind } as ValueType] as const)),
  );

  constructor(wire: Wire) {
    this.#wire = wire;
  }

  /** The types with these ids, or undefined unless all are known. */
  known(ids: readonly number[]): ValueType[] | undefined {
    return ids.every((id) => this.#types.has(id)) ? ids.map((id) => this.#types.get(id)!) : undefined;
  }

  async load(ids: readonly number[]): Promise<ValueType[]> {
    const unknown = [...new Set(ids)].filter((id) => !this.#types.has(id));
    const rows = unknown.length === 0 ? [] : (await runStatement(this.#wire, LOOK_UP, [`{${unknown}}`])).rows;
    for (const [id, base, category, element, delimiter] of rows) {
      const innerId = Number(element ?? base);
      const [inner] = innerId === 0
        ? [category === "S" ? { kind: "text" } as const : OTHER]
        : await this.load([innerId]);
      this.#types.set(Number(id), element === null ? inner : { kind: "array", element: inner, delimiter: delimiter! });
    }
    for (const id of unknown) if (!this.#types.has(id)) this.#types.set(id, OTHER); // it has been dropped
    return this.known(ids)!;
  }
}
