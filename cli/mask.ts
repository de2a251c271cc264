import { MASK, maskSecrets } from "../conf/secrets.ts";
import { type Node, type Path, scalarOf } from "../conf/tree.ts";
import { maskedText } from "../conf/value_types.ts";

/** A copy of the value at `path` that is safe to print. */
export function masked(node: Node, path: Path): Node {
  switch (node.kind) {
    case "scalar": {
      const text = node.gap ? node.text : maskedText(node, path);
      return text === node.text ? node : scalarOf(text, node.origin);
    }
    case "reference":
      return node;
    case "list":
      return { ...node, items: node.items.map((item) => masked(item, path)) };
    case "object":
      return { ...node, fields: new Map([...node.fields].map(([key, child]) => [key, masked(child, [...path, key])])) };
    case "stack":
      return { ...node, layers: node.layers.map((layer) => masked(layer, path)) };
    case "concatenation": {
      // A password in a URI may lie across several parts, none of which looks like one alone.
      const whole = node.parts.map((part) => part.kind === "scalar" ? part.text : "…").join("");
      const hidesText = maskSecrets(whole) !== whole;
      const parts = node.parts.map((part) =>
        hidesText && part.kind === "scalar" ? scalarOf(MASK, part.origin) : masked(part, path) as typeof part
      );
      return { ...node, parts };
    }
  }
}
