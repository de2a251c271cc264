// Deep equality sees only own properties, so it would call any two objects with just #private fields equal.

interface Shape {
  readonly hidesState: boolean;
  readonly getters: readonly string[];
}

/** A #field that is declared at the start of a line or after `{`, `;` or `}`, unlike a #method or a static one. */
const PRIVATE_FIELD = /(?:^|[{;}])\s*#[\p{ID_Start}$_][\p{ID_Continue}$]*\s*(?:[=;}]|$)/mu;
const COMMENTS = /\/\*[^]*?\*\/|\/\/.*/g;
/** State in a `WeakMap`, written by hand or by a compiler that lowers #fields. */
const WEAK_FIELD = /(?:\.set|[pP]rivate\w*)\(this\s*,/;
const NATIVE = /\{\s*\[native code\]\s*\}\s*$/;
const TRANSPARENT_BUILT_INS: readonly unknown[] = [Object, Array, Map, Set, Error];
const shapes = new WeakMap<object, Shape>();

function shapeOf(prototype: object | null): Shape {
  if (prototype !== null && isBuiltInIterator(prototype)) return { hidesState: true, getters: [] };
  if (prototype === null || TRANSPARENT_BUILT_INS.includes(prototype.constructor) || isBuiltInError(prototype)) {
    return { hidesState: false, getters: [] };
  }
  let shape = shapes.get(prototype);
  if (shape === undefined) {
    const inherited = shapeOf(Object.getPrototypeOf(prototype));
    const members = Object.entries(Object.getOwnPropertyDescriptors(prototype));
    shape = {
      hidesState: inherited.hidesState || declaresHiddenState(sourceOf(prototype.constructor)),
      getters: [...inherited.getters, ...members.filter(([, member]) => member.get).map(([name]) => name)],
    };
    shapes.set(prototype, shape);
  }
  return shape;
}

/** Checks the source with and without comments, since a `//` inside a string only looks like a comment. */
function declaresHiddenState(source: string): boolean {
  return [source, source.replace(COMMENTS, " ")].some((text) => PRIVATE_FIELD.test(text)) || WEAK_FIELD.test(source) ||
    NATIVE.test(source);
}

function isBuiltInError(prototype: object): boolean {
  return prototype instanceof Error && NATIVE.test(sourceOf(prototype.constructor));
}

function isBuiltInIterator(prototype: object): boolean {
  return (Symbol.iterator in prototype || Symbol.asyncIterator in prototype) &&
    NATIVE.test(sourceOf(Reflect.get(prototype, "next")));
}

function sourceOf(value: unknown): string {
  return typeof value === "function" ? Function.prototype.toString.call(value) : "";
}

/** Whether the class of `value` keeps state that its properties do not show. */
export function hidesState(value: object): boolean {
  return shapeOf(Object.getPrototypeOf(value)).hidesState;
}

/** The ways in which such a class shows its state, each with its step in a path, as in `.amount` or `.toJSON()`. */
export function viewsOf(sample: object): [step: string, read: (value: object) => unknown][] {
  const views: ReturnType<typeof viewsOf> = shapeOf(Object.getPrototypeOf(sample)).getters
    .map((name) => [`.${name}`, (value) => Reflect.get(value, name)]);
  for (const name of ["toJSON", "toString", "valueOf"]) {
    const method: unknown = Reflect.get(sample, name);
    if (typeof method !== "function" || method === Reflect.get(Object.prototype, name)) continue;
    views.push([`.${name}()`, (value) => method.call(value)]);
  }
  if (Symbol.iterator in sample && !("next" in sample)) views.push(["", (value) => [...value as Iterable<unknown>]]);
  return views;
}
