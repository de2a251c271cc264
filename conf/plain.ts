import { errorAt } from "./error.ts";
import { LIMITS, TOO_DEEP } from "./limits.ts";
import type { Origin } from "./origin.ts";
import { formatPath, listOf, newTally, objectOf, scalarOf, textSize } from "./tree.ts";
import type { Node, ObjectNode, Path, Tally } from "./tree.ts";

/** A config value as plain data. */
export type ConfigValue = string | number | boolean | null | ConfigValue[] | ConfigObject;

/** A config object as plain data. */
export interface ConfigObject {
  /** The value of each key. */
  [key: string]: ConfigValue;
}

/** Where a plain value and the values inside it were written. */
export interface Place {
  readonly origin: Origin;
  /** A scalar as it was written. */
  readonly text?: string;
  readonly children?: ReadonlyMap<string, Place>;
  /** Whether the children are the items of a list. */
  readonly isList?: boolean;
}

/** Builds a tree from plain data. Keys are taken as they are, and a key set to `undefined` is left out. */
export function treeFromPlain(data: unknown, place: Place): ObjectNode {
  if (!isPlainObject(data)) {
    throw errorAt(place.origin, "read", `expected keys and values at the top level, found ${describeType(data)}`);
  }
  tallyPlain(data, newTally(), place.origin, []);
  // An object that appears twice is built once and shared.
  const built = new Map<unknown, Node | "open">();

  function build(value: unknown, path: Path, { origin, text, children }: Place): Node {
    const refuse = (why: string) => errorAt(origin, "read", why, formatPath(path));
    if (value === null || typeof value === "string" || typeof value === "boolean") return scalarOf(value, origin);
    if (typeof value === "number" && Number.isFinite(value)) return scalarOf(value, origin, text);
    if (typeof value === "bigint") return scalarOf(Number(value), origin, String(value));
    if (value instanceof URL) return scalarOf(value.href, origin);
    if (value instanceof Date && !Number.isNaN(value.getTime())) return scalarOf(value.toISOString(), origin);
    if (!Array.isArray(value) && !isPlainObject(value)) {
      throw refuse(
        `expected a string, finite number, boolean, null, array or plain object, found ${describeType(value)}`,
      );
    }
    const known = built.get(value);
    if (known === "open") throw refuse("it contains itself");
    if (known) return known;
    if (path.length > LIMITS.nesting) throw refuse(TOO_DEEP);
    built.set(value, "open");
    const child = (key: string, item: unknown) => build(item, [...path, key], children?.get(key) ?? { origin });
    const node = Array.isArray(value)
      ? listOf(Array.from(value, (item, i) => child(String(i), item)), origin)
      : objectOf(
        new Map(
          Object.keys(value).filter((key) => value[key] !== undefined).map((key) => [key, child(key, value[key])]),
        ),
        origin,
      );
    built.set(value, node);
    return node;
  }

  return build(data, [], place) as ObjectNode;
}

/** Counts values before any is built. A cycle or too deep a nesting is left for the builder, which names the key. */
function tallyPlain(value: unknown, tally: Tally, origin: Origin, parents: unknown[]): void {
  tally(typeof value === "string" ? textSize(value.length) : 1, origin);
  if (!Array.isArray(value) && !isPlainObject(value)) return;
  if (parents.length > LIMITS.nesting || parents.includes(value)) return;
  parents.push(value);
  for (const item of Array.isArray(value) ? value : Object.values(value)) tallyPlain(item, tally, origin, parents);
  parents.pop();
}

/** A fresh plain copy of a resolved tree. */
export function treeToPlain(node: Node): ConfigValue {
  if (node.kind === "scalar") return node.value;
  if (node.kind === "list") return node.items.map(treeToPlain);
  // fromEntries defines its keys, so "__proto__" stays an ordinary one.
  return Object.fromEntries(Array.from((node as ObjectNode).fields, ([key, child]) => [key, treeToPlain(child)]));
}

function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function describeType(value: unknown): string {
  if (value === null || value === undefined || (typeof value === "number" && !Number.isFinite(value))) {
    return String(value);
  }
  if (Array.isArray(value)) return "a list";
  return typeof value === "object" ? `an instance of ${value.constructor?.name}` : `a ${typeof value}`;
}
