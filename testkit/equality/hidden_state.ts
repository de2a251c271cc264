// Deep equality sees only own properties, so it would call any two objects with just #private fields equal.
import { builtInName, isInstanceInAnyRealm, isNative } from "../diagnostics/realms.ts";
import { accessorMethodsOf, privateFieldsOf, unseenFields } from "./private_fields.ts";

/** One way in which a class shows its state, with its step in a path, such as `.amount` or `.toJSON()`. */
export type View = readonly [step: string, read: (value: object) => unknown];

/** What is known of a class that keeps state outside its properties. */
export interface HiddenState {
  readonly views: readonly View[];
  /** The private fields that none of the views shows. */
  readonly unseen: readonly string[];
  /** Whether the runtime defines the class, as it does `URL`. */
  readonly isHostClass: boolean;
}

/** The built-in classes whose whole state equality knows how to compare. */
const TRANSPARENT =
  /^(Object|Map|Set|Date|RegExp|String|Number|Boolean|BigInt|Symbol|DataView|\w*(Error|Array(Buffer)?))$/;
/** The runtime's classes whose views show all that matters, although they keep caches in private fields. */
const FULLY_SHOWN = /^(URL|URLSearchParams|Headers|DOMException|Temporal\.\w+)$/;
const SHOWING_METHODS = ["toJSON", "toString", "valueOf"];

const known = new WeakMap<object, HiddenState | undefined>();

/** Undefined when the properties of `value` are all of its state. */
export function hiddenStateOf(value: object): HiddenState | undefined {
  const prototype = Object.getPrototypeOf(value);
  if (prototype === null) return undefined;
  if (!known.has(prototype)) known.set(prototype, examine(prototype));
  return known.get(prototype);
}

function examine(prototype: object): HiddenState | undefined {
  if (isBuiltInIterator(prototype)) return { views: [], unseen: [], isHostClass: true };
  // What it inherits from a transparent class, such as an error's toString, shows nothing private.
  const chain: object[] = [];
  for (let link = prototype; link && !TRANSPARENT.test(builtInName(link) ?? ""); link = Object.getPrototypeOf(link)) {
    chain.push(link);
  }
  if (
    !chain.some((link) =>
      isNative(link.constructor) && Object.hasOwn(link, "constructor") || privateFieldsOf(link).length > 0
    )
  ) {
    return undefined;
  }
  const defines = (name: PropertyKey): boolean => chain.some((link) => Object.hasOwn(link, name));
  // Tests often compare errors, whose classes seldom have toJSON or equals.
  const accessors = isInstanceInAnyRealm(prototype, Error) ? chain.flatMap(accessorMethodsOf) : [];
  const methods = [...SHOWING_METHODS.filter(defines), ...accessors];
  const views: View[] = [
    ...chain.flatMap(gettersOf).map((name): View => [`.${name}`, (value) => Reflect.get(value, name)]),
    ...methods.map((
      name,
    ): View => [`.${name}()`, (value) => Reflect.get(value, name).call(value)]),
  ];
  if (defines(Symbol.iterator) && !defines("next")) views.push(["", (value) => [...value as Iterable<unknown>]]);
  const custom = chain.filter((link) => !FULLY_SHOWN.test(tagOf(link)));
  return {
    views,
    unseen: unseenFields(custom, [...methods, Symbol.iterator]),
    isHostClass: chain.some(isHostClass),
  };
}

function gettersOf(prototype: object): string[] {
  return Object.entries(Object.getOwnPropertyDescriptors(prototype)).filter(([, { get }]) => get).map(([name]) => name);
}

function isHostClass({ constructor }: object): boolean {
  return isNative(constructor) || Reflect.get(globalThis, constructor?.name) === constructor;
}

function tagOf(prototype: object): string {
  if (!isHostClass(prototype)) return "";
  return Object.getOwnPropertyDescriptor(prototype, Symbol.toStringTag)?.value ?? prototype.constructor?.name;
}

function isBuiltInIterator(prototype: object): boolean {
  return (Symbol.iterator in prototype || Symbol.asyncIterator in prototype) &&
    isNative(Reflect.get(prototype, "next"));
}
