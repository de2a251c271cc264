// The toolkit's keys as Akka and Pekko spell them.
import { defaultsTree } from "../defaults.ts";
import { copyPending, mergeObjects } from "../merge.ts";
import { impliedReference, isValue, leavesOf, nest, nodeAt, startsWith } from "../tree.ts";
import type { Node, ObjectNode, Path, Reference } from "../tree.ts";

export const FOREIGN_ROOTS: readonly string[] = ["akka", "pekko"];
export const EXTENSION_LISTS: readonly string[] = ["library-extensions", "extensions"];

/** Each foreign prefix with the plain one that it stands for. */
const PREFIXES: readonly (readonly [foreign: Path, plain: Path])[] = FOREIGN_ROOTS.flatMap((root) => [
  [[root], []] as const,
  [[root, "actor", "testkit", "typed"], ["test"]] as const,
]);

/** The path that a foreign one stands for, whether or not the toolkit has that key. */
export function plainSpelling(path: Path): Path | undefined {
  const [foreign, plain] = PREFIXES.findLast(([prefix]) => startsWith(path, prefix)) ?? [];
  return foreign && plain && [...plain, ...path.slice(foreign.length)];
}

/** Every path at which an extension list may be written. */
export function listSpellings(list: string): Path[] {
  return [[list], ...FOREIGN_ROOTS.flatMap((root) => [[root, list], [root, "actor", "typed", list]])];
}

/**
 * Moves the toolkit's keys in one layer to their plain spelling, so that layers override one another whichever they use.
 * The foreign key stays, as a substitution of the plain one. Extension lists are left alone: they add up instead.
 */
export function foldSpellings(layer: ObjectNode): ObjectNode {
  const root = copyPending(layer, toPlainReference);
  if (!FOREIGN_ROOTS.some((name) => root.fields.has(name))) return root;
  // Of two spellings in one layer the later wins; what the layer includes counts as earlier than its own lines.
  const rank = ({ origin: { file, line = 0, column = 0 } }: Node) =>
    file === root.origin.file ? line * 1e8 + column : 0;
  const keys = PREFIXES.flatMap(([foreign, plain]) => foreignKeys(nodeAt(root, foreign), foreign, plain));
  const under: ObjectNode[] = [], over: ObjectNode[] = [], mirrors: ObjectNode[] = [];
  for (const { node, foreign, plain, written } of keys.sort((a, b) => rank(a.node) - rank(b.node))) {
    const rival = nodeAt(root, plain);
    (rival && rank(node) > rank(rival) ? over : under).push(nest(plain, node));
    if (written) mirrors.push(nest(foreign, impliedReference(plain, foreign, node.origin)));
  }
  return mergeObjects([...under, root, ...over, ...mirrors]);
}

interface ForeignKey {
  readonly node: Node;
  readonly foreign: Path;
  readonly plain: Path;
  /** False below a section that is a substitution, whose keys show only when it is resolved. */
  readonly written: boolean;
}

function foreignKeys(node: Node | undefined, foreign: Path, plain: Path): ForeignKey[] {
  const known = nodeAt(defaultsTree(), plain);
  if (!node || !known || EXTENSION_LISTS.includes(plain[0])) return [];
  if (!isSection(known)) return [{ node, foreign, plain, written: true }];
  if (node.kind === "object") {
    return [...node.fields].flatMap(([key, child]) => foreignKeys(child, [...foreign, key], [...plain, key]));
  }
  if (isValue(node)) return [];
  return [...leavesOf(known, plain)].filter(([key]) => !EXTENSION_LISTS.includes(key[0])).map(([key]) => {
    const spelled = [...foreign, ...key.slice(plain.length)];
    return { node: impliedReference(spelled, key, node.origin), foreign: spelled, plain: key, written: false };
  });
}

/** Whether a default is an object with a fixed set of keys. An empty object accepts any key. */
export function isSection(known: Node): known is ObjectNode {
  return known.kind === "object" && known.fields.size > 0;
}

function toPlainReference(reference: Reference): Reference {
  const path = plainSpelling([...reference.prefix, ...reference.path]) ?? plainSpelling(reference.path);
  const known = path && !EXTENSION_LISTS.includes(path[0]) ? nodeAt(defaultsTree(), path) : undefined;
  return path && known && !isSection(known) ? { ...reference, path, prefix: [] } : reference;
}
