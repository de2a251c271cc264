import { Buffer } from "node:buffer";
import { isDeepStrictEqual, types } from "node:util";
import type { Strictness } from "../../actor/events/strictness.ts";
import { ActorRef } from "../../actor/mod.ts";
import { isError, isSameClass } from "../diagnostics/realms.ts";
import { type HiddenState, hiddenStateOf } from "./hidden_state.ts";

/** Stands for a property or an entry that one side does not have. */
export const ABSENT: unique symbol = Symbol("absent");

/** One place where two values differ. */
export interface Difference {
  /** Such as `.items[2].price`; empty for the values themselves. */
  readonly path: string;
  readonly expected: unknown;
  readonly actual: unknown;
  /** Why two values that may print alike are not equal. */
  readonly note?: string;
}

export interface CompareOptions {
  /** A plain object in `expected` asks only for the fields that it lists, at any depth. */
  readonly subset?: boolean;
  /** The comparison stops once it has found this many differences. */
  readonly most?: number;
  /** Decides whether private state that cannot be compared is a difference or a warning. */
  readonly strict?: Pick<Strictness, "isOn" | "warn">;
}

/** Reached in practice only by a getter that makes a new object of its own class each time. */
const DEEPEST = 100_000;
const OPAQUE = "Its state is private, so only the same object is equal. Give the class getters, toJSON or equals.";

/** Deep and strict, with refs and functions by identity. */
export function isEqual(expected: unknown, actual: unknown, options?: CompareOptions): boolean {
  if (Object.is(expected, actual)) return true;
  return isObject(expected) && isObject(actual) && differences(expected, actual, options).length === 0;
}

export function differences(expected: unknown, actual: unknown, options: CompareOptions = {}): Difference[] {
  const comparison = new Comparison(options);
  const stack: Steps[] = [];
  let deeper = comparison.compare(expected, actual, "");
  while (deeper !== undefined || stack.length > 0) {
    if (deeper !== undefined && stack.push(deeper) > DEEPEST) {
      throw new RangeError(
        `Cannot compare values that are nested more than ${DEEPEST} deep. If a getter makes a new object of its ` +
          "own class, give the class an equals method",
      );
    }
    const { done, value } = stack[stack.length - 1].next();
    if (done) stack.pop();
    deeper = value ?? undefined;
  }
  return comparison.found;
}

/** Compares two objects. It yields each nested comparison instead of calling it, so that depth needs no call stack. */
type Steps = Generator<Steps | undefined, void>;
type Keyed = Map<unknown, unknown> | Set<unknown>;

class Comparison {
  readonly found: Difference[] = [];
  readonly #options: CompareOptions;
  /** The pairs met so far. Meeting one again means a cycle or a shared part, and tells nothing new. */
  readonly #pairs = new Map<object, Set<object>>();
  /** Set in a comparison that only tries whether two entries of a map or set match. */
  readonly #outer: Comparison | undefined;

  constructor(options: CompareOptions, outer?: Comparison) {
    this.#options = options;
    this.#outer = outer;
  }

  get #isDone(): boolean {
    return this.found.length >= (this.#options.most ?? 1);
  }

  compare(expected: unknown, actual: unknown, path: string): Steps | undefined {
    if (Object.is(expected, actual) || this.#isDone) return undefined;
    if (!isObject(expected) || !isObject(actual)) return this.#differ(expected, actual, path);
    if (Comparison.#hasMet(this, expected, actual)) return undefined;
    this.#pairs.set(expected, (this.#pairs.get(expected) ?? new Set<object>()).add(actual));
    return this.#compareObjects(expected, actual, path);
  }

  static #hasMet(comparison: Comparison | undefined, expected: object, actual: object): boolean {
    while (comparison !== undefined && !comparison.#pairs.get(expected)?.has(actual)) comparison = comparison.#outer;
    return comparison !== undefined;
  }

  #differ(expected: unknown, actual: unknown, path: string, note?: string): undefined {
    if (!this.#isDone) this.found.push({ path, expected, actual, note });
  }

  *#compareObjects(expected: object, actual: object, path: string): Steps {
    const prototype = Object.getPrototypeOf(expected);
    if (this.#options.subset && isSameClass(prototype, Object.prototype)) {
      for (const key of keysOf(expected)) {
        const field = key in actual ? Reflect.get(actual, key) : ABSENT;
        yield this.compare(Reflect.get(expected, key), field, path + stepTo(expected, key));
      }
    } else if (expected instanceof ActorRef) {
      this.#differ(expected, actual, path, actual instanceof ActorRef ? "They are different actors." : undefined);
    } else if (!isSameClass(prototype, Object.getPrototypeOf(actual))) {
      this.#differ(expected, actual, path, "They are of different classes.");
    } else {
      const hidden = hiddenStateOf(expected);
      yield* hidden
        ? this.#compareHidden(expected, actual, path, hidden)
        : this.#compareVisible(expected, actual, path);
    }
  }

  *#compareVisible(expected: object, actual: object, path: string): Steps {
    if (isBuiltInValue(expected)) {
      if (!isSameBuiltInValue(expected, actual)) this.#differ(expected, actual, path);
      return;
    }
    const before = this.found.length;
    for (const key of new Set([...keysOf(expected), ...keysOf(actual)])) {
      if (this.#isDone) return;
      yield this.compare(ownValue(expected, key), ownValue(actual, key), path + stepTo(expected, key));
    }
    if (Array.isArray(expected) && this.found.length === before) {
      yield this.compare(expected.length, (actual as unknown[]).length, `${path}.length`);
    }
    if (isMap(expected) || types.isSet(expected) || expected instanceof Set) {
      yield* this.#compareEntries(expected, actual as Keyed, path);
    }
  }

  *#compareHidden(expected: object, actual: object, path: string, { views, unseen }: HiddenState): Steps {
    if ("equals" in expected && typeof expected.equals === "function") {
      if (expected.equals(actual) !== true) this.#differ(expected, actual, path, "Its equals method says so.");
      return;
    }
    const before = this.found.length, { strict } = this.#options;
    yield* this.#compareVisible(expected, actual, path);
    for (const [step, read] of views) yield this.compare(attempt(read, expected), attempt(read, actual), path + step);
    if (this.found.length > before) return;
    // Public fields that agree say nothing about the private ones.
    if (views.length === 0) return this.#differ(expected, actual, path, OPAQUE);
    if (unseen.length === 0) return;
    const problem = `The private state of ${expected.constructor.name} cannot be compared: nothing shows ` +
      `${unseen.join(", ")}. Give the class a getter for it, toJSON or equals`;
    if (strict?.isOn) this.#differ(expected, actual, path, `${problem} (test.strict is on).`);
    else strict?.warn(problem);
  }

  /** Order does not count. Keys that are objects are paired by deep equality, each one once. */
  *#compareEntries(expected: Keyed, actual: Keyed, path: string): Steps {
    const entryOf = (from: Keyed, key: unknown): unknown => isMap(from) ? [key, from.get(key)] : key;
    const isShared = (key: unknown): boolean => expected.has(key) && actual.has(key);
    const spare = new Set([...actual.keys()].filter((key) => !isShared(key)).map((key) => entryOf(actual, key)));
    for (const key of expected.keys()) {
      if (this.#isDone) return;
      if (isShared(key)) {
        if (!isMap(expected)) continue;
        yield this.compare(expected.get(key), (actual as typeof expected).get(key), `${path}.get(${quote(key)})`);
        continue;
      }
      const entry = entryOf(expected, key), before = spare.size;
      if (isObject(key)) yield* this.#removeEqual(entry, spare);
      if (spare.size === before) this.#differ(entry, ABSENT, `${path} (an entry)`);
    }
    for (const entry of spare) this.#differ(ABSENT, entry, `${path} (an entry)`);
  }

  *#removeEqual(entry: unknown, candidates: Set<unknown>): Steps {
    const { strict, subset } = this.#options;
    for (const candidate of candidates) {
      // Entries must match in full, so a pair that matched as a subset says nothing here.
      const trial = new Comparison({ strict }, subset ? undefined : this);
      yield trial.compare(entry, candidate, "");
      if (trial.found.length === 0) return void candidates.delete(candidate);
    }
  }
}

function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

function isMap(value: object): value is Map<unknown, unknown> {
  return types.isMap(value) || value instanceof Map;
}

function isBuiltInValue(value: object): boolean {
  return types.isDate(value) || types.isRegExp(value) || ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value) ||
    types.isBoxedPrimitive(value) || value instanceof Date || value instanceof RegExp;
}

/** `isDeepStrictEqual` tells realms apart, so values of two realms are compared by their content. */
function isSameBuiltInValue(expected: object, actual: object): boolean {
  if (expected.constructor === actual.constructor) return isDeepStrictEqual(expected, actual);
  return isDeepStrictEqual(contentOf(expected), contentOf(actual));
}

function contentOf(value: object): unknown {
  if (ArrayBuffer.isView(value)) return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
  if (types.isAnyArrayBuffer(value)) return Buffer.from(value);
  return types.isRegExp(value) ? String(value) : value.valueOf();
}

function keysOf(value: object): PropertyKey[] {
  // An error's message and cause are not enumerable. Its stack only says where it was made.
  const names = isError(value)
    ? Object.getOwnPropertyNames(value).filter((key) => key !== "stack")
    : Object.keys(value);
  // The runtime's own classes, such as `URL`, keep caches under symbols.
  const symbols = hiddenStateOf(value)?.isHostClass ? [] : Object.getOwnPropertySymbols(value);
  return [...names, ...symbols.filter((key) => Object.prototype.propertyIsEnumerable.call(value, key))];
}

function ownValue(from: object, key: PropertyKey): unknown {
  return Object.hasOwn(from, key) ? Reflect.get(from, key) : ABSENT;
}

/** A getter that throws is compared by its error. */
function attempt(read: (value: object) => unknown, value: object): unknown {
  try {
    return read(value);
  } catch (error) {
    return error;
  }
}

function quote(key: unknown): string {
  return typeof key === "string" ? JSON.stringify(key) : isObject(key) ? "…" : String(key);
}

function stepTo(parent: object, key: PropertyKey): string {
  if (typeof key === "string" && /^[A-Za-z_$][\w$]*$/.test(key)) return `.${key}`;
  return `[${Array.isArray(parent) ? String(key) : quote(key)}]`;
}
