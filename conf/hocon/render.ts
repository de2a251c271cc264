import { formatPath, type Node, type ObjectNode, type Scalar } from "../tree.ts";
import { formatReference } from "./resolver.ts";
import { isWindowsPath } from "./slips.ts";

const BARE_TEXT = /^(?!(?:true|false|null)$)(?:[A-Za-z][\w-]*|\d[\d.]* ?[A-Za-df-z][A-Za-z]*)$/;
const LONGEST_LINE = 100;

/** Writes a tree as a HOCON document that reads back as the same values. */
export function renderHocon(root: ObjectNode): string {
  return fieldLines(root, "").join("\n");
}

/** Writes a value on one line, with its substitutions as they were written. */
export function renderInline(node: Node): string {
  switch (node.kind) {
    case "scalar":
      return renderScalar(node);
    case "reference":
      return formatReference(node);
    case "concatenation":
      return node.parts.map(renderInline).join("");
    case "stack":
      return node.layers.map(renderInline).join(", then ");
    case "list":
      return `[${node.items.map(renderInline).join(", ")}]`;
    case "object": {
      const fields = [...node.fields].map(([key, child]) => `${renderKey(key)} = ${renderInline(child)}`);
      return fields.length === 0 ? "{}" : `{ ${fields.join(", ")} }`;
    }
  }
}

function fieldLines(object: ObjectNode, indent: string): string[] {
  return [...object.fields].map(([key, node]) =>
    `${indent}${renderKey(key)} ${node.kind === "object" ? "" : "= "}${renderBlock(node, indent)}`
  );
}

function renderBlock(node: Node, indent: string): string {
  const inner = `${indent}  `;
  if (node.kind === "object" && node.fields.size > 0) return `{\n${fieldLines(node, inner).join("\n")}\n${indent}}`;
  const inline = renderInline(node);
  if (node.kind !== "list" || inline.length <= LONGEST_LINE) return inline;
  return `[\n${node.items.map((item) => inner + renderBlock(item, inner)).join("\n")}\n${indent}]`;
}

function renderKey(key: string): string {
  return key === "include" || formatPath([key]) !== key ? quote(key) : key;
}

function renderScalar({ value, text, gap }: Scalar): string {
  if (typeof value === "number") return /^-?[\d.]+$/.test(text) ? text : String(value);
  return typeof value !== "string" || gap || BARE_TEXT.test(text) ? text : quote(text);
}

function quote(text: string): string {
  const quoted = JSON.stringify(text);
  if (!isWindowsPath(quoted.slice(1))) return quoted;
  // The reader would take the short escapes here for a path's backslashes.
  const long = (escape: string) => `\\u${JSON.parse(`"${escape}"`).charCodeAt(0).toString(16).padStart(4, "0")}`;
  return quoted.replace(/\\./g, (escape) => /[bfnrt]/.test(escape) ? long(escape) : escape);
}
