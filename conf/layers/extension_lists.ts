import { errorAt } from "../error.ts";
import { mergeObjects } from "../merge.ts";
import { Section } from "../section.ts";
import {
  formatPath,
  isValue,
  listOf,
  looksBack,
  nest,
  type Node,
  nodeAt,
  type ObjectNode,
  type Path,
} from "../tree.ts";
import { LIST } from "../value_types.ts";
import type { Layer } from "./layer.ts";
import { EXTENSION_LISTS, FOREIGN_ROOTS, listSpellings } from "./spellings.ts";

const LIBRARY_LISTS = listSpellings("library-extensions");

/** Adds the entries of the Akka and Pekko spellings of each extension list to the plain one, in a resolved tree. */
export function addUpExtensionLists(root: ObjectNode): ObjectNode {
  if (!FOREIGN_ROOTS.some((name) => root.fields.has(name))) return root;
  const section = new Section(root);
  const sums = EXTENSION_LISTS.map((name) => {
    const paths = listSpellings(name).filter((path) => nodeAt(root, path));
    const entries = paths.flatMap((path) => section.get(formatPath(path), LIST));
    return nest([name], listOf(entries, (entries.at(-1) ?? nodeAt(root, [name])!).origin), root.origin);
  });
  return mergeObjects([root, ...sums]);
}

/** Refuses a layer that assigns `library-extensions` over a library's entries, which would drop them unnoticed. */
export function refuseDroppedLibraryExtensions(layers: readonly Layer[]): void {
  if (!layers.some((layer) => layer.kind === "library")) return;
  for (const path of LIBRARY_LISTS) {
    let listed: Node | undefined;
    for (const { kind, root } of layers) {
      const values = valuesGiven(root, path), assigned = values.find(replacesEarlier);
      if (assigned && listed) {
        const why = `assigning it would drop the entries of a library (${listed.origin}). ` +
          `Use += to add an entry: ${formatPath(path)} += Name`;
        throw errorAt(assigned.origin, "set", why, formatPath(path));
      }
      if (kind === "library") listed ??= values.find((node) => node.kind !== "list" || node.items.length > 0);
    }
  }
}

function valuesGiven(root: ObjectNode, path: Path): readonly Node[] {
  const node = nodeAt(root, path.slice(0, -1))?.kind === "object" ? nodeAt(root, path) : undefined;
  return node === undefined ? [] : node.kind === "stack" ? node.layers : [node];
}

function replacesEarlier(node: Node): boolean {
  return isValue(node) || !(looksBack(node) || (node.kind === "reference" && node.optional));
}
