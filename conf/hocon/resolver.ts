import { type ConfigError, errorAt } from "../error.ts";
import { LIMITS, TOO_MANY_VALUES } from "../limits.ts";
import { mergeObjects, type Meter } from "../merge.ts";
import type { Origin } from "../origin.ts";
import { isSecretPath } from "../secrets.ts";
import { formatPath, isResolved, isValue, listOf, looksBack, nodeAt, objectOf, scalarOf } from "../tree.ts";
import type { Concatenation, Node, ObjectNode, Path, Pending, Reference, Stack, Value } from "../tree.ts";
import { concatenate, flatten, type Joinable } from "./concatenate.ts";
import { markSecretCopies } from "./secret_copies.ts";

/** Reads the environment variable that a substitution falls back to. */
export type ReadVariable = (name: string, reference: Reference) => string | undefined;

/** Replaces every substitution in the tree. */
export function resolveTree(root: ObjectNode, readVariable: ReadVariable): ObjectNode {
  if (root.resolved) return root;
  const resolver = new Resolver(root, readVariable), resolved = resolver.deep(root) as ObjectNode;
  return markSecretCopies(
    resolved,
    resolver.secretSources.flatMap((path) => nodeAt(resolved, path) ?? []),
  ) as ObjectNode;
}

export function unresolvable(reference: Reference, why: string): ConfigError {
  return errorAt(reference.origin, "resolve", why, formatPath(reference.owner));
}

export function formatReference({ optional, path }: Reference): string {
  return `\${${optional ? "?" : ""}${formatPath(path)}}`;
}

/** `undefined` is an optional substitution that found nothing. */
type Outcome = Joinable | undefined;

/**
 * Evaluates lazily, each node once. `#shallow` finds only what kind of value a node is and leaves an object's fields
 * for later, so an object may refer to its own fields. A look-up that meets a key still being evaluated gets that key's
 * earlier value, which is what a self-reference means.
 */
class Resolver {
  /** Paths of substituted lists and objects whose names suggest secrets. Their values are marked after resolving. */
  readonly secretSources: Path[] = [];
  readonly #outcomes = new Map<Pending, Outcome>();
  readonly #finished = new Map<Joinable, Value>();
  /** For each stack, the merged value of its layers up to each index. */
  readonly #partial = new Map<Stack, Map<number, Outcome>>();
  /** What is being evaluated, outermost first; for a stack, with the index of the layer. */
  readonly #active = new Map<Node | Joinable, number>();
  readonly #root: ObjectNode;
  readonly #readVariable: ReadVariable;
  #copied = 0;

  constructor(root: ObjectNode, readVariable: ReadVariable) {
    this.#root = root;
    this.#readVariable = readVariable;
  }

  deep(node: Node): Value | undefined {
    const value = this.#shallow(node);
    if (value === undefined || value.kind === "scalar" || (value.kind !== "joined" && value.resolved)) return value;
    let finished = this.#finished.get(value);
    if (finished) return finished;
    if (this.#active.has(value)) {
      const why = "it is part of a cycle: a substitution names an object or list that contains it";
      throw errorAt(node.origin, "resolve", why, "owner" in node ? formatPath(node.owner) : undefined);
    }
    this.#enter(value);
    finished = this.#finish(flatten(value, this.#meter(value.origin)));
    this.#active.delete(value);
    this.#finished.set(value, finished);
    return finished;
  }

  #finish(value: Value): Value {
    if (value.kind === "scalar" || value.resolved) return value;
    if (value.kind === "list") return listOf(value.items.flatMap((item) => this.deep(item) ?? []), value.origin);
    const fields = new Map<string, Node>();
    for (const [key, node] of value.fields) {
      const field = isResolved(node) ? node : this.deep(node);
      if (field) fields.set(key, field);
    }
    return objectOf(fields, value.origin, value.sealed);
  }

  #shallow(node: Node): Outcome {
    if (isValue(node)) return node;
    if (this.#outcomes.has(node)) return this.#outcomes.get(node);
    if (this.#active.has(node)) return this.#earlierValue(node);
    this.#enter(node);
    const outcome = node.kind === "reference"
      ? this.#substitute(node)
      : node.kind === "stack"
      ? this.#mergeUpTo(node, node.layers.length - 1)
      : this.#join(node);
    this.#active.delete(node);
    this.#outcomes.set(node, outcome);
    return outcome;
  }

  #earlierValue(node: Pending): Outcome {
    if (node.kind !== "stack") return undefined;
    const index = this.#active.get(node)!, layer = node.layers[index];
    const within = layer.kind === "stack" && this.#active.has(layer) ? this.#earlierValue(layer) : undefined;
    return hidesEarlier(within) ? within : this.#over(within, this.#mergeUpTo(node, index - 1));
  }

  // Find the latest layer that hides all earlier ones, and merge from there. Recursion would overflow on a key that
  // has thousands of layers.
  #mergeUpTo(stack: Stack, top: number): Outcome {
    const merged = this.#partial.get(stack) ?? new Map<number, Outcome>();
    this.#partial.set(stack, merged);
    const outer = this.#active.get(stack)!;
    const layer = (index: number) => (this.#active.set(stack, index), this.#shallow(stack.layers[index]));
    let index = top;
    for (; index >= 0 && !merged.has(index); index--) {
      if (looksBack(stack.layers[index]) || !hidesEarlier(layer(index))) continue;
      merged.set(index, layer(index));
      break;
    }
    while (++index <= top) merged.set(index, this.#over(layer(index), merged.get(index - 1)));
    this.#active.set(stack, outer);
    return merged.get(top);
  }

  #over(later: Outcome, earlier: Outcome): Outcome {
    if (later?.kind !== "object" || later.sealed || earlier === undefined) return later ?? earlier;
    if (earlier.kind !== "object") return { ...later, sealed: true };
    return mergeObjects([earlier, later], this.#meter(later.origin));
  }

  #join({ parts, origin, owner }: Concatenation): Outcome {
    // Resolve a list's items now, while a reference to this key still gives its earlier value.
    const values = parts.flatMap((part) => (part.kind === "list" ? this.deep(part) : this.#shallow(part)) ?? []);
    return values.length === 0 ? undefined : concatenate(values, origin, owner, this.#meter(origin));
  }

  #substitute(reference: Reference): Outcome {
    const { path, prefix, origin } = reference;
    const cycles: Node[] = [];
    let value = prefix.length > 0 ? this.#lookUp([...prefix, ...path], cycles) : undefined;
    if (cycles.length === 0) value ??= this.#lookUp(path, cycles);
    const name = path.join(".");
    // A self-reference in capitals (`PORT = ${PORT}`) means the environment variable. `list = ${?list} [a]` does not.
    if (!value && !reference.implied && (cycles.length === 0 || /^[A-Z][A-Z\d_]*$/.test(name))) {
      const text = this.#readVariable(name, reference);
      if (text !== undefined) value = scalarOf(text, origin.throughVariable(name));
    }
    if (value?.kind === "scalar") return isSecretPath(path) ? { ...value, secret: true } : value;
    if (value && !reference.looksBack && isSecretPath(path)) this.secretSources.push(path, [...prefix, ...path]);
    if (value) return value;
    if (reference.optional) return undefined;
    throw unresolvable(reference, this.#whyMissing(reference, cycles[0]));
  }

  #lookUp(path: Path, cycles: Node[]): Outcome {
    let value: Outcome = this.#root;
    for (const key of path) {
      const node: Node | undefined = value?.kind === "object" ? value.fields.get(key) : undefined;
      if (!node) return undefined;
      if (!isValue(node) && this.#active.has(node)) cycles.push(node);
      value = this.#shallow(node);
    }
    return value;
  }

  #whyMissing(reference: Reference, cycleStart: Node | undefined): string {
    const written = formatReference(reference);
    if (!cycleStart) return `expected a key or an environment variable for ${written}, found neither`;
    const active = [...this.#active.keys()];
    const chain = active.slice(active.indexOf(cycleStart)).filter((node) => node.kind === "reference");
    if (chain.length === 1) return `${written} refers to its own key, which has no earlier value: a cycle`;
    return `it is part of the cycle ${[reference, ...chain].map(formatReference).join(" -> ")}`;
  }

  #enter(node: Node | Joinable): void {
    if (this.#active.set(node, 0).size <= LIMITS.substitutionDepth) return;
    throw errorAt(node.origin, "resolve", `substitutions chain deeper than the limit of ${LIMITS.substitutionDepth}`);
  }

  #meter(origin: Origin): Meter {
    return (count) => {
      if ((this.#copied += count) > LIMITS.values) throw errorAt(origin, "resolve", TOO_MANY_VALUES);
    };
  }
}

function hidesEarlier(value: Outcome): boolean {
  return value !== undefined && (value.kind !== "object" || value.sealed);
}
