import { isResolved, isValue, listOf, type Node, type ObjectNode, objectOf, type Reference } from "./tree.ts";

/** Called with the number of fields that a merge copies, so that the resolver can enforce its limit. */
export type Meter = (fields: number) => void;

/**
 * Merges the values given to one key, earliest first: objects merge, and anything else replaces what came before.
 * With a `meter`, stacks are kept whole, because the resolver knows them by identity.
 */
export function mergeNodes(nodes: readonly Node[], meter?: Meter): Node {
  const kept: Node[] = [];
  let objects: ObjectNode[] = [];
  const keepObjects = (sealed: boolean) => {
    if (objects.length > 0) kept.push(mergeObjects(objects.reverse(), meter, sealed));
    objects = [];
  };
  const flat = meter || !nodes.some((node) => node.kind === "stack") ? nodes : nodes.flatMap(unstack);
  for (let i = flat.length - 1; i >= 0; i--) {
    const node = flat[i];
    if (node.kind === "object") {
      objects.push(node);
      if (node.sealed) break;
    } else if (isValue(node)) {
      if (objects.length > 0) keepObjects(true);
      else kept.push(node);
      break;
    } else {
      keepObjects(false);
      kept.push(node);
    }
  }
  keepObjects(false);
  return kept.length === 1 ? kept[0] : { kind: "stack", origin: kept[0].origin, layers: kept.reverse() };
}

function unstack(node: Node): readonly Node[] {
  return node.kind === "stack" ? node.layers : [node];
}

/** Merges one or more objects, earliest first, in one pass. */
export function mergeObjects(objects: readonly ObjectNode[], meter?: Meter, sealed = false): ObjectNode {
  if (objects.length === 1 && !sealed) return objects[0];
  const fields = new FieldCollector();
  for (const object of objects) {
    meter?.(object.fields.size);
    for (const [key, node] of object.fields) fields.add(key, node);
  }
  return objectOf(fields.merged(meter), objects[objects.length - 1].origin, sealed || objects[0].sealed);
}

/** Gathers the fields of an object, and merges each repeated key once at the end, which keeps the time linear. */
export class FieldCollector {
  readonly #fields = new Map<string, Node>();
  #repeated: Map<string, Node[]> | undefined;

  add(key: string, node: Node): void {
    const first = this.#fields.get(key);
    if (first === undefined) return void this.#fields.set(key, node);
    const all = (this.#repeated ??= new Map<string, Node[]>()).get(key);
    if (all) all.push(node);
    else if (node !== first) this.#repeated.set(key, [first, node]);
  }

  merged(meter?: Meter): Map<string, Node> {
    this.#repeated?.forEach((nodes, key) => this.#fields.set(key, mergeNodes(nodes, meter)));
    return this.#fields;
  }
}

/**
 * Copies the unresolved part of a tree, passing each reference through `change`. The resolver gives a node one value,
 * so a tree that may be layered twice must be copied.
 */
export function copyPending<T extends Node>(node: T, change: (reference: Reference) => Reference = (same) => same): T {
  const copy = (node: Node): Node => {
    if (node.kind === "scalar" || isResolved(node)) return node;
    switch (node.kind) {
      case "reference":
        return change({ ...node });
      case "concatenation":
        return { ...node, parts: node.parts.map((part) => copyPending(part, change)) };
      case "stack":
        return { ...node, layers: node.layers.map(copy) };
      case "list":
        return listOf(node.items.map(copy), node.origin);
      case "object":
        return { ...node, fields: new Map([...node.fields].map(([key, child]) => [key, copy(child)])) };
    }
  };
  return copy(node) as T;
}
