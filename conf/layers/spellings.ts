// The toolkit's keys as Akka and Pekko spell them.
import { defaultsTree } from "../defaults.ts";
import { copyPending, mergeObjects } from "../merge.ts";
import { impliedReference, isValue, leavesOf, nest, nodeAt, objectOf, startsWith } from "../tree.ts";
import type { Node, ObjectNode, Path, Reference } from "../tree.ts";

export const FOREIGN_ROOTS: readonly string[] = ["akka", "pekko"];
export const EXTENSION_LISTS: readonly string[] = ["library-extensions", "extensions"];

/** Each foreign prefix with the plain one that it stands for. Within a layer the later wins, and plain keys over all. */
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
  const moved: ObjectNode[] = [], mirrors: ObjectNode[] = [];

  function fold(node: Node | undefined, foreign: Path, plain: Path): void {
    const known = nodeAt(defaultsTree(), plain);
    if (!node || !known || EXTENSION_LISTS.includes(plain[0])) return;
    if (isSection(known)) {
      if (node.kind === "object") node.fields.forEach((child, key) => fold(child, [...foreign, key], [...plain, key]));
      else if (!isValue(node)) {
        // The section is a substitution, so which keys it has shows only when it is resolved.
        for (const [below] of leavesOf(known)) {
          const key = [...plain, ...below];
          if (!EXTENSION_LISTS.includes(key[0])) {
            moved.push(nest(key, impliedReference([...foreign, ...below], key, node.origin)));
          }
        }
      }
      return;
    }
    moved.push(nest(plain, node));
    mirrors.push(nest(foreign, impliedReference(plain, foreign, node.origin)));
  }

  for (const [foreign, plain] of PREFIXES) fold(nodeAt(root, foreign), foreign, plain);
  return mergeObjects([objectOf(new Map(), root.origin), ...moved, root, ...mirrors]);
}

/** Whether a default is an object with a fixed set of keys. An empty one takes any. */
export function isSection(known: Node): known is ObjectNode {
  return known.kind === "object" && known.fields.size > 0;
}

function toPlainReference(reference: Reference): Reference {
  const path = plainSpelling([...reference.prefix, ...reference.path]) ?? plainSpelling(reference.path);
  const known = path && !EXTENSION_LISTS.includes(path[0]) ? nodeAt(defaultsTree(), path) : undefined;
  return path && known && !isSection(known) ? { ...reference, path, prefix: [] } : reference;
}
