import { type ConfigError, errorAt } from "./error.ts";
import { parsePath } from "./hocon/path.ts";
import { nearest } from "./nearest.ts";
import { formatPath, isResolved, isValue, type Node, nodeAt, type ObjectNode, type Path } from "./tree.ts";
import { LIST, mismatch, OBJECT, type ValueType } from "./value_types.ts";

/** Typed look-ups in an object of the tree. It knows the object's own path, so that errors name keys in full. */
export class Section {
  constructor(readonly root: ObjectNode, readonly prefix: Path = []) {}

  fullPath(path: string): Path {
    return [...this.prefix, ...parsePath(path)];
  }

  /** The node at `path`, if any. An object or a list may still have substitutions inside. */
  find(path: string): Node | undefined {
    const node = nodeAt(this.root, parsePath(path));
    if (node && !isValue(node)) throw unresolved(node, this.fullPath(path));
    return node;
  }

  /** The resolved node at `path`, or the whole object. */
  require(path: string | undefined, expected = "a value"): Node {
    const node = path === undefined ? this.root : this.find(path);
    if (!node) throw this.missing(path!, expected);
    if (!isResolved(node)) throw unresolved(node, path === undefined ? this.prefix : this.fullPath(path));
    return node;
  }

  get<T>(path: string, type: ValueType<T>): T {
    parsePath(path); // refuses a path that is left out, which `require` takes for the whole object
    const node = this.require(path, type.expected), value = type.read(node);
    if (value === undefined) throw mismatch(node, this.fullPath(path), type.expected);
    return value;
  }

  list<T>(path: string, type: ValueType<T>): T[] {
    return this.get(path, LIST).map((item, index) => {
      const value = type.read(item);
      if (value === undefined) throw mismatch(item, this.fullPath(path), type.expected, index);
      return value;
    });
  }

  /** The error for a key that is not set, which points at the closest object that is. */
  missing(path: string, expected: string): ConfigError {
    const keys = parsePath(path), full = formatPath(this.fullPath(path));
    let parent: Node = this.root, depth = 0;
    while (parent.kind === "object" && parent.fields.has(keys[depth])) parent = parent.fields.get(keys[depth++])!;
    const parentPath = [...this.prefix, ...keys.slice(0, depth)];
    if (parent.kind !== "object") return mismatch(parent, parentPath, `${OBJECT.expected} that holds ${full}`);
    const similar = nearest(keys[depth], parent.fields.keys());
    const advice = similar === undefined ? "" : `. Did you mean ${formatPath([...parentPath, similar])}?`;
    const origin = parentPath.length > 0 ? parent.origin : undefined;
    return errorAt(origin, "read", `expected ${expected}, found that the key is missing${advice}`, full);
  }
}

function unresolved(node: Node, path: Path): ConfigError {
  return errorAt(node.origin, "read", "it has substitutions or +=, so call resolve() first", formatPath(path));
}
