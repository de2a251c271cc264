import { errorAt } from "./error.ts";
import { LIMITS, TOO_DEEP, TOO_MANY_VALUES } from "./limits.ts";
import type { Origin } from "./origin.ts";

/** The immutable tree behind a Config. Resolving replaces every `Pending` node with a `Value`. */
export type Node = Value | Pending;
export type Value = Scalar | ListNode | ObjectNode;
export type Pending = Reference | Concatenation | Stack;
export type Path = readonly string[];

export interface Scalar {
  readonly kind: "scalar";
  readonly origin: Origin;
  readonly value: string | number | boolean | null;
  /** The value as it was written, so that `1.10` joins a string as "1.10". */
  readonly text: string;
  /** Unquoted space between the parts of a concatenation, which counts only between strings. */
  readonly gap?: boolean;
  /** Substituted from a key or variable whose name suggests a secret. */
  readonly secret?: boolean;
}

interface Container {
  readonly origin: Origin;
  readonly resolved: boolean;
  /** The number of values inside, a shared subtree counted each time that it appears. */
  readonly size: number;
  readonly depth: number;
}

export interface ListNode extends Container {
  readonly kind: "list";
  readonly items: readonly Node[];
}

export interface ObjectNode extends Container {
  readonly kind: "object";
  readonly fields: ReadonlyMap<string, Node>;
  /** This object replaced a value that was not an object, so no earlier value of the key is merged into it. */
  readonly sealed: boolean;
}

/** `${path}` or `${?path}`. */
export interface Reference {
  readonly kind: "reference";
  readonly origin: Origin;
  readonly path: Path;
  /** Where the file was included; `path` is tried below it first. */
  readonly prefix: Path;
  readonly optional: boolean;
  /** The key whose value it is part of. */
  readonly owner: Path;
  /** It names its own key, or something below that, and so means the earlier value. */
  readonly looksBack: boolean;
  /** Not written by the user (`+=` makes one), so it never falls back to the environment. */
  readonly implied?: boolean;
}

/** Values side by side, at least one of them a substitution. */
export interface Concatenation {
  readonly kind: "concatenation";
  readonly origin: Origin;
  readonly parts: readonly (Value | Reference)[];
  readonly owner: Path;
}

/** The values given to one key, earliest first, which cannot be merged until substitutions are known. */
export interface Stack {
  readonly kind: "stack";
  readonly origin: Origin;
  readonly layers: readonly Node[];
}

export function scalarOf(value: Scalar["value"], origin: Origin, text: string = String(value)): Scalar {
  return { kind: "scalar", origin, value, text };
}

export function listOf(items: readonly Node[], origin: Origin): ListNode {
  const { resolved, size, depth } = measure(items, origin);
  return { kind: "list", origin, items, resolved, size, depth };
}

export function objectOf(fields: ReadonlyMap<string, Node>, origin: Origin, sealed = false): ObjectNode {
  let keyText = 0;
  for (const key of fields.keys()) keyText += key.length;
  const { resolved, size, depth } = measure(fields.values(), origin, keyText);
  return { kind: "object", origin, fields, sealed, resolved, size, depth };
}

/** An object that holds only `node`, at `path`, which is not empty. */
export function nest(path: Path, node: Node, origin: Origin = node.origin): ObjectNode {
  for (let i = path.length - 1; i >= 0; i--) node = objectOf(new Map<string, Node>().set(path[i], node), origin);
  return node as ObjectNode;
}

/** An optional substitution of `path` that the user did not write, as the value of `owner`. */
export function impliedReference(path: Path, owner: Path, origin: Origin): Reference {
  const looksBack = startsWith(path, owner);
  return { kind: "reference", origin, path, prefix: [], owner, optional: true, looksBack, implied: true };
}

/** What `path += item` stands for: `${?path} [item]`. */
export function appendTo(path: Path, item: Node, origin: Origin): Concatenation {
  const parts = [impliedReference(path, path, origin), listOf([item], origin)];
  return { kind: "concatenation", origin, parts, owner: path };
}

// Every container is built through here, so no format and no substitution gets past the limits.
function measure(children: Iterable<Node>, origin: Origin, keyText = 0): Omit<Container, "origin"> {
  let resolved = true, size = 1 + keyText / 10, depth = 0;
  for (const child of children) {
    if (!isResolved(child)) resolved = false;
    size += sizeOf(child);
    if ((child.kind === "list" || child.kind === "object") && child.depth > depth) depth = child.depth;
  }
  if (depth > LIMITS.nesting) throw errorAt(origin, "read", TOO_DEEP);
  return { resolved, size: checkSize(size, origin), depth: depth + 1 };
}

export function sizeOf(node: Node): number {
  return node.kind === "scalar" ? textSize(node.text.length) : "size" in node ? node.size : 1;
}

/** How many values a string of this length counts as. */
export function textSize(length: number): number {
  return Math.max(1, length / 10);
}

export function checkSize(size: number, origin: Origin): number {
  if (size > LIMITS.values) throw errorAt(origin, "read", TOO_MANY_VALUES);
  return size;
}

/** Adds to a running count of values, and throws once that passes the limit. */
export type Tally = (values: number, origin: Origin) => void;

export function newTally(): Tally {
  let total = 0;
  return (values, origin) => void checkSize(total += values, origin);
}

export function isValue(node: Node): node is Value {
  return node.kind === "scalar" || node.kind === "object" || node.kind === "list";
}

export function isResolved(node: Node): boolean {
  return node.kind === "scalar" || ((node.kind === "object" || node.kind === "list") && node.resolved);
}

/** Whether the node builds on the earlier value of its key, as `+=` does. */
export function looksBack(node: Node): boolean {
  return node.kind === "reference" ? node.looksBack : node.kind === "concatenation" && node.parts.some(looksBack);
}

/** The node at `path`, or the pending node that stands in the way. */
export function nodeAt(root: Node, path: Path): Node | undefined {
  let node: Node | undefined = root;
  for (let i = 0; i < path.length && node && isValue(node); i++) {
    node = node.kind === "object" ? node.fields.get(path[i]) : undefined;
  }
  return node;
}

/** The items of a list, or of an object with keys such as `0` and `1`, in the order of those numbers. */
export function itemsOf(node: Node): readonly Node[] | undefined {
  if (node.kind === "list") return node.items;
  if (node.kind !== "object") return undefined;
  const numbered = [...node.fields].filter(([key]) => /^\d+$/.test(key));
  if (numbered.length === 0) return undefined;
  return numbered.sort(([a], [b]) => Number(a) - Number(b)).map(([, item]) => item);
}

/** Every value below `node` that is not an object with keys, with its path. */
export function* leavesOf(node: Node, path: Path = []): Generator<[Path, Node]> {
  if (node.kind === "object" && node.fields.size > 0) {
    for (const [key, child] of node.fields) yield* leavesOf(child, [...path, key]);
  } else if (path.length > 0) yield [path, node];
}

export function startsWith(path: Path, prefix: Path): boolean {
  return prefix.length <= path.length && prefix.every((key, i) => key === path[i]);
}

/** Writes a path as HOCON does, quoting the keys that need it. */
export function formatPath(path: Path): string {
  return path.map((key) => /^[\p{L}\p{N}_-]+$/u.test(key) ? key : JSON.stringify(key)).join(".");
}
