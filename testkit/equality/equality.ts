import { isDeepStrictEqual, types } from "node:util";
import { ActorRef } from "../../actor/mod.ts";
import { hidesState, viewsOf } from "./hidden_state.ts";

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
}

/** Deep and strict, with refs and functions by identity. */
export function isEqual(expected: unknown, actual: unknown): boolean {
  return Object.is(expected, actual) || differences(expected, actual).length === 0;
}

export function differences(expected: unknown, actual: unknown, options: CompareOptions = {}): Difference[] {
  const comparison = new Comparison(options, new Map());
  comparison.compare(expected, actual, "");
  return comparison.found;
}

const OPAQUE = "Its state is private, so only the same object is equal. Give the class getters, toJSON or equals.";

class Comparison {
  readonly found: Difference[] = [];
  readonly #options: CompareOptions;
  /** The pairs that are still being compared. Meeting one of them again means a cycle. */
  readonly #open: Map<object, object[]>;

  constructor(options: CompareOptions, open: Map<object, object[]>) {
    this.#options = options;
    this.#open = open;
  }

  compare(expected: unknown, actual: unknown, path: string): void {
    if (Object.is(expected, actual) || this.found.length >= (this.#options.most ?? 1)) return;
    if (!isObject(expected) || !isObject(actual)) return this.#differ(expected, actual, path);
    const partners = this.#open.get(expected) ?? [];
    if (partners.includes(actual)) return;
    this.#open.set(expected, [...partners, actual]);
    this.#compareObjects(expected, actual, path);
    this.#open.set(expected, partners);
  }

  #differ(expected: unknown, actual: unknown, path: string, note?: string): void {
    if (this.found.length < (this.#options.most ?? 1)) this.found.push({ path, expected, actual, note });
  }

  #compareObjects(expected: object, actual: object, path: string): void {
    const prototype = Object.getPrototypeOf(expected);
    if (this.#options.subset && prototype === Object.prototype) {
      for (const key of keysOf(expected)) {
        this.compare(Reflect.get(expected, key), Reflect.get(actual, key), path + stepTo(expected, key));
      }
    } else if (expected instanceof ActorRef) {
      this.#differ(expected, actual, path, actual instanceof ActorRef ? "They are different actors." : undefined);
    } else if (prototype !== Object.getPrototypeOf(actual)) {
      this.#differ(expected, actual, path, "They are of different classes.");
    } else if (isBuiltInValue(expected)) {
      if (!isDeepStrictEqual(expected, actual)) this.#differ(expected, actual, path);
    } else if (hidesState(expected)) this.#compareHidden(expected, actual, path);
    else this.#compareVisible(expected, actual, path);
  }

  #compareVisible(expected: object, actual: object, path: string): void {
    const before = this.found.length;
    const keys = new Set([...keysOf(expected), ...keysOf(actual)]);
    if (expected instanceof Error) { for (const key of ["message", "cause", "errors"]) keys.add(key); }
    for (const key of keys) this.compare(ownValue(expected, key), ownValue(actual, key), path + stepTo(expected, key));
    if (Array.isArray(expected) && this.found.length === before) {
      this.compare(expected.length, (actual as unknown[]).length, `${path}.length`);
    }
    if (expected instanceof Map || expected instanceof Set) this.#compareEntries(expected, actual as Keyed, path);
  }

  #compareHidden(expected: object, actual: object, path: string): void {
    if ("equals" in expected && typeof expected.equals === "function") {
      if (expected.equals(actual) !== true) this.#differ(expected, actual, path, "Its equals method says so.");
      return;
    }
    const views = viewsOf(expected);
    const before = this.found.length;
    this.#compareVisible(expected, actual, path);
    // Public fields that agree say nothing about the private ones.
    if (views.length === 0 && this.found.length === before) this.#differ(expected, actual, path, OPAQUE);
    for (const [step, read] of views) this.compare(attempt(read, expected), attempt(read, actual), path + step);
  }

  /** Order does not count. Keys that are objects are paired by deep equality, each one once. */
  #compareEntries(expected: Keyed, actual: Keyed, path: string): void {
    const isMap = expected instanceof Map;
    const entryOf = (from: Keyed, key: unknown): unknown => from instanceof Map ? [key, from.get(key)] : key;
    const isShared = (key: unknown): boolean => expected.has(key) && actual.has(key);
    const spare = [...actual.keys()].filter((key) => !isShared(key)).map((key) => entryOf(actual, key));
    for (const key of expected.keys()) {
      if (this.found.length >= (this.#options.most ?? 1)) return;
      if (isShared(key)) {
        if (isMap) this.compare(expected.get(key), (actual as typeof expected).get(key), `${path}.get(${quote(key)})`);
        continue;
      }
      const entry = entryOf(expected, key);
      const index = isObject(key) ? spare.findIndex((candidate) => this.#isEqual(entry, candidate)) : -1;
      if (index === -1) this.#differ(entry, ABSENT, `${path} (an entry)`);
      else spare.splice(index, 1);
    }
    for (const entry of spare) this.#differ(ABSENT, entry, `${path} (an entry)`);
  }

  #isEqual(expected: unknown, actual: unknown): boolean {
    const trial = new Comparison({}, this.#open);
    trial.compare(expected, actual, "");
    return trial.found.length === 0;
  }
}

type Keyed = Map<unknown, unknown> | Set<unknown>;

function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

function isBuiltInValue(value: object): boolean {
  return value instanceof Date || value instanceof RegExp || ArrayBuffer.isView(value) ||
    types.isAnyArrayBuffer(value) || types.isBoxedPrimitive(value);
}

/** The host's own classes, such as `URL`, keep caches under symbols, so there only string keys count. */
function keysOf(value: object): PropertyKey[] {
  const symbols = hidesState(value) ? [] : Object.getOwnPropertySymbols(value);
  return [...Object.keys(value), ...symbols.filter((key) => Object.prototype.propertyIsEnumerable.call(value, key))];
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
