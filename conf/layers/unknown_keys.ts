import { defaultsTree } from "../defaults.ts";
import { nearest } from "../nearest.ts";
import { MASK } from "../secrets.ts";
import { formatPath, leavesOf, type Node, nodeAt, type ObjectNode, type Path } from "../tree.ts";
import type { Layer } from "./layer.ts";
import { EXTENSION_LISTS, FOREIGN_ROOTS, isSection, listSpellings, plainSpelling } from "./spellings.ts";

export interface KeyReport {
  /** A warning for each key that is in a toolkit section, or looks meant for one, and that the toolkit lacks. */
  readonly unknown: string[];
  /** One warning for all the Akka and Pekko keys that the toolkit has no use for. */
  readonly ignored: string | undefined;
}

const MOST_WARNINGS = 20;
const FOREIGN_LISTS = EXTENSION_LISTS.flatMap(listSpellings).map(formatPath);

/** Compares a resolved tree with the defaults. A key that a library's reference sets counts as known. */
export function reportUnknownKeys(root: ObjectNode, layers: readonly Layer[]): KeyReport {
  const defaults = defaultsTree(), unknown: string[] = [], ignored: string[] = [];
  let count = 0;
  const isDeclared = (path: Path) => layers.some(({ kind, root }) => kind === "library" && nodeAt(root, path));

  function warn(path: Path, node: Node, suggest: () => string | undefined): void {
    if (isDeclared(path) || ++count > MOST_WARNINGS) return;
    const meant = suggest();
    // A missing space or quote can make `secret:value` one key, so hide what follows a separator.
    const shown = path.map((key) => key.replace(/([:=\s])[^]+/, `$1${MASK}`));
    unknown.push(`Unknown config key ${formatPath(shown)} at ${node.origin}${meant ? `. Did you mean ${meant}?` : ""}`);
  }

  function checkSection(node: Node, known: Node, path: Path): void {
    if (node === known || node.kind !== "object" || !isSection(known)) return;
    for (const [key, child] of node.fields) {
      const knownChild = known.fields.get(key);
      if (!knownChild) warn([...path, key], child, () => suggestKey(path, key, known));
      else if (child.kind === "object") checkSection(child, knownChild, [...path, key]);
    }
  }

  function checkForeign(path: Path, node: Node): void {
    const plain = plainSpelling(path)!;
    let known: Node | undefined = defaults, depth = 0;
    while (depth < plain.length && isSection(known) && known.fields.has(plain[depth])) {
      known = known.fields.get(plain[depth++])!;
    }
    if (depth === plain.length || !isSection(known) || isDeclared(path)) return;
    if (FOREIGN_LISTS.some((list) => `${formatPath(path)}.`.startsWith(`${list}.`))) return;
    const meant = depth === plain.length - 1 && node.kind !== "object" ? closeKey(plain[depth], known) : undefined;
    if (meant) warn(path, node, () => formatPath([...path.slice(0, -1), meant]));
    else ignored.push(formatPath(path));
  }

  for (const [key, node] of root.fields) {
    const known = defaults.fields.get(key);
    if (known) checkSection(node, known, [key]);
    else if (FOREIGN_ROOTS.includes(key)) {
      for (const [path, leaf] of leavesOf(node, [key])) checkForeign(path, leaf);
    } else {
      const meant = suggestTopLevel(key, node);
      if (meant) warn([key], node, () => meant);
    }
  }
  if (count > MOST_WARNINGS) unknown.push(`${count - MOST_WARNINGS} more config keys are unknown`);
  return { unknown, ignored: ignored.length > 0 ? summarise(ignored) : undefined };
}

function summarise(keys: readonly string[]): string {
  const more = keys.length > 3 ? ` and ${keys.length - 3} more` : "";
  return `Ignoring Akka or Pekko keys that Troupe does not have: ${keys.slice(0, 3).join(", ")}${more}`;
}

/** A similar key in the same section, or else the same key in another. */
function suggestKey(section: Path, key: string, known: ObjectNode): string | undefined {
  const sibling = nearest(key, known.fields.keys());
  const path = sibling ? [...section, sibling] : [...leavesOf(defaultsTree())].find(([at]) => at.at(-1) === key)?.[0];
  return path && formatPath(path);
}

function closeKey(key: string, section: ObjectNode): string | undefined {
  return nearest(key, section.fields.keys(), key.length > 9 ? 2 : 1);
}

/** Applications own the top level, so warn only of a key whose name and type are close to one of the toolkit's. */
function suggestTopLevel(key: string, node: Node): string | undefined {
  const defaults = defaultsTree();
  if (key.includes(".")) {
    const path = key.split(".");
    return nodeAt(defaults, plainSpelling(path) ?? path) && `${key} as nested keys, not as one key with dots`;
  }
  const meant = closeKey(key, defaults), known = meant && defaults.fields.get(meant);
  if (!known || known.kind !== node.kind) return undefined;
  if (node.kind !== "object" || known.kind !== "object") return meant;
  return [...node.fields.keys()].some((child) => known.fields.has(child.toLowerCase())) ? meant : undefined;
}
