import { listOf, type Node, objectOf } from "../tree.ts";

/** A resolved tree in which the scalars inside `sources` are secret, under whatever key they were substituted. */
export function markSecretCopies(root: Node, sources: Iterable<Node>): Node {
  const inside = new Set(sources);
  for (const node of inside) {
    const children = node.kind === "list" ? node.items : node.kind === "object" ? node.fields.values() : [];
    for (const child of children) inside.add(child);
  }
  if (inside.size === 0) return root;
  const marked = new Map<Node, Node>();

  function mark(node: Node): Node {
    if (node.kind === "scalar") return inside.has(node) ? { ...node, secret: true } : node;
    if (!marked.has(node)) marked.set(node, copy(node));
    return marked.get(node)!;
  }

  function copy(node: Node): Node {
    if (node.kind === "list") return listOf(node.items.map(mark), node.origin);
    if (node.kind !== "object") return node;
    return objectOf(new Map(Array.from(node.fields, ([key, child]) => [key, mark(child)])), node.origin, node.sealed);
  }

  return mark(root);
}
