import { errorAt } from "../error.ts";
import { mergeNodes, type Meter } from "../merge.ts";
import type { Origin } from "../origin.ts";
import { checkSize, formatPath, itemsOf, listOf, type Node, type Path, type Scalar, type Value } from "../tree.ts";

/** Lists joined but not yet copied into one, so that a long run of `+=` takes linear time. */
export interface JoinedList {
  readonly kind: "joined";
  readonly origin: Origin;
  readonly parts: readonly Joinable[];
  readonly size: number;
}

export type Joinable = Value | JoinedList;

/** Joins values that stand side by side: strings into a string, lists into a list, objects into an object. */
export function concatenate(all: readonly Joinable[], origin: Origin, owner: Path, meter?: Meter): Joinable {
  if (all.length === 1) return all[0];
  if (all.every((part) => part.kind === "scalar")) return joinText(all, origin);
  const parts = all.filter((part) => !(part.kind === "scalar" && part.gap));
  if (parts.every((part) => part.kind === "object")) return mergeNodes(parts, meter) as Value;
  const wanted = parts.some((part) => part.kind === "list" || part.kind === "joined") ? "a list" : "an object";
  let size = 0;
  for (const part of parts) {
    if (part.kind === "scalar" || (part.kind === "object" && wanted === "a list" && !itemsOf(part))) {
      const found = part.kind === "object" ? "an object" : part.value === null ? "null" : `a ${typeof part.value}`;
      const why = `expected ${wanted} to join with ${wanted}, found ${found} (set at ${part.origin})`;
      throw errorAt(origin, "read", why, formatPath(owner));
    }
    size += part.size;
  }
  return { kind: "joined", origin, parts, size: checkSize(size, origin) };
}

function joinText(parts: readonly Scalar[], origin: Origin): Scalar {
  let text = "";
  for (const part of parts) {
    checkSize((text.length + part.text.length) / 10, origin);
    text += part.text;
  }
  return { kind: "scalar", origin, value: text, text, secret: parts.some((part) => part.secret) };
}

/** Copies a joined list into an ordinary one. */
export function flatten(value: Joinable, meter?: Meter): Value {
  if (value.kind !== "joined") return value;
  const items: Node[] = [];
  const waiting: Joinable[] = [value];
  for (let part = waiting.pop(); part; part = waiting.pop()) {
    const before = items.length;
    if (part.kind === "joined") { for (let i = part.parts.length - 1; i >= 0; i--) waiting.push(part.parts[i]); }
    else for (const item of itemsOf(part)!) items.push(item);
    meter?.(1 + items.length - before);
  }
  return listOf(items, value.origin);
}
