import { sectionOf } from "../conf/config.ts";
import { parsePath } from "../conf/hocon/path.ts";
import { renderInline } from "../conf/hocon/render.ts";
import { resolveTree } from "../conf/hocon/resolver.ts";
import { readEnv } from "../conf/host.ts";
import type { Layer } from "../conf/layers/layer.ts";
import { EXTENSION_LISTS, listSpellings, plainSpelling } from "../conf/layers/spellings.ts";
import type { LoadedConfig } from "../conf/load.ts";
import { copyPending, mergeObjects } from "../conf/merge.ts";
import { formatPath, isValue, leavesOf, looksBack, nest, type Node, nodeAt, type Path } from "../conf/tree.ts";
import { masked } from "./mask.ts";

/** One value that a layer gives to a key, or to the enclosing key at `path`. */
interface Assignment {
  readonly layer: Layer;
  readonly path: Path;
  readonly node: Node;
}

/** For the key, or each key under it: its value, then what each layer says, lowest first. */
export function explain({ config, layers }: LoadedConfig, key: string): string {
  const section = sectionOf(config), written = parsePath(key), plain = plainSpelling(written);
  const path = plain && nodeAt(layers[0].root, plain) ? plain : written;
  return [...leavesOf(section.require(formatPath(path)), path)].map(([leaf, value]) => {
    const spellings = leaf.length === 1 && EXTENSION_LISTS.includes(leaf[0]) ? listSpellings(leaf[0]) : [leaf];
    const rows = spellings.flatMap((spelling, index) => rowsFor(layers, spelling, index > 0));
    return `${formatPath(leaf)} = ${renderInline(masked(value, leaf))}\n${table(rows)}`;
  }).join("\n\n");
}

function rowsFor(layers: readonly Layer[], path: Path, addsUp: boolean): string[][] {
  const rows: string[][] = [];
  let decided = false;
  for (const assignment of layers.flatMap((layer) => assignmentsIn(layer, layer.root, path, 0)).reverse()) {
    const verdict: string = decided ? "overridden" : verdictOn(assignment, layers, path);
    decided ||= verdict === "wins";
    const { layer: { kind }, node: { origin } } = assignment;
    rows.unshift([kind, kind === "defaults" ? "Troupe defaults" : `${origin}`, describe(assignment, path), verdict]);
  }
  const winner = addsUp ? "adds" : rows.some((row) => row[3] === "adds") ? "base" : "wins";
  return rows.map((row) => row[3] === "wins" ? row.with(3, winner) : row);
}

function assignmentsIn(layer: Layer, node: Node | undefined, path: Path, depth: number): Assignment[] {
  if (node?.kind === "stack") return node.layers.flatMap((one) => assignmentsIn(layer, one, path, depth));
  if (node?.kind === "object" && depth < path.length) {
    return assignmentsIn(layer, node.fields.get(path[depth]), path, depth + 1);
  }
  return node ? [{ layer, node, path: path.slice(0, depth) }] : [];
}

function verdictOn({ node, path: at }: Assignment, layers: readonly Layer[], path: Path): string {
  if (isValue(node)) return "wins";
  if (looksBack(node)) return "adds";
  // To learn whether this substitution has a value, resolve a copy of it under a key that no file can contain.
  const probe = "\0";
  const tree = mergeObjects([...layers.map((layer) => layer.root), nest([probe], copyPending(node))]);
  return nodeAt(resolveTree(tree, readEnv), [probe, ...path.slice(at.length)]) ? "wins" : "unset";
}

function describe({ node, path: at }: Assignment, path: Path): string {
  const safe = masked(node, at), [first, added] = safe.kind === "concatenation" ? safe.parts : [];
  if (first?.kind === "reference" && first.implied && added.kind === "list") {
    return `+= ${renderInline(added.items[0])}`;
  }
  return (at.length < path.length ? `${formatPath(at)} = ` : "") + renderInline(safe);
}

function table(rows: string[][]): string {
  const widths = [0, 1, 2].map((column) => rows.reduce((most, row) => Math.max(most, row[column].length), 0));
  return rows.map((row) => `  ${row.map((cell, i) => cell.padEnd(Math.min(widths[i] ?? 0, 60))).join("  ")}`).join(
    "\n",
  );
}
