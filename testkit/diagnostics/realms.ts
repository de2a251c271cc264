// Jest runs tests in a realm of their own, with its own Object, Map and Error. Values that Node makes, such as the result
// of structuredClone or an AssertionError, belong to the outer realm, so `instanceof` does not recognise them.
import { types } from "node:util";

const NATIVE = /\{\s*\[native code\]\s*\}\s*$/;

export function isError(value: unknown): value is Error {
  return types.isNativeError(value) || value instanceof Error;
}

export function sourceOf(value: unknown): string {
  return typeof value === "function" ? Function.prototype.toString.call(value) : "";
}

export function isNative(value: unknown): boolean {
  return NATIVE.test(sourceOf(value));
}

/** The name of the built-in class whose prototype this is, in any realm. Undefined for other objects. */
export function builtInName(prototype: object | null): string | undefined {
  const type = prototype?.constructor;
  return type?.prototype === prototype && isNative(type) ? type!.name : undefined;
}

/** Whether two prototypes are the same, or are one built-in class of two realms. */
export function isSameClass(one: object | null, other: object | null): boolean {
  if (one === other) return true;
  const name = builtInName(one);
  return name !== undefined && name === builtInName(other);
}

/** `instanceof`, for which a built-in class also matches its counterpart in another realm. */
export function isInstanceInAnyRealm(value: object, type: { prototype: object }): boolean {
  if (value instanceof (type as ObjectConstructor)) return true;
  if (!isNative(type)) return false;
  for (let link = Object.getPrototypeOf(value); link !== null; link = Object.getPrototypeOf(link)) {
    if (isSameClass(link, type.prototype)) return true;
  }
  return false;
}
