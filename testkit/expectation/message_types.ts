import type { ClassOf } from "../../actor/mod.ts";
import { isInstanceInAnyRealm, isSameClass } from "../diagnostics/realms.ts";
import { show } from "../diagnostics/show.ts";

/** A class of messages. `String`, `Number`, `Boolean`, `BigInt` and `Symbol` stand for their primitives. */
export type MessageClass = ClassOf<unknown> | BigIntConstructor | SymbolConstructor;

/**
 * The messages of the class `C`.
 * @internal
 */
export type InstanceOf<C> = C extends StringConstructor ? string
  : C extends NumberConstructor ? number
  : C extends BooleanConstructor ? boolean
  : C extends BigIntConstructor ? bigint
  : C extends SymbolConstructor ? symbol
  : C extends ClassOf<infer T> ? T
  : never;

/**
 * The `type` tags of the union `M`, or any string when `M` is unknown.
 * @internal
 */
export type TagOf<M> = unknown extends M ? string : M extends { readonly type: infer T extends string } ? T : never;

/**
 * The members of the union `M` that have the tag `T`.
 * @internal
 */
export type Tagged<M, T> = unknown extends M ? { type: T; [field: string]: unknown }
  : M extends { readonly type: infer Own } ? T extends Own ? M : never
  : never;

/**
 * Some of the fields of an `M`, at any depth.
 * @internal
 */
export type Subset<M> = unknown extends M ? unknown
  : M extends readonly unknown[] ? { [K in keyof M]: Subset<M[K]> }
  : M extends object ? M | { [K in keyof M]?: Subset<M[K]> }
  : M;

export function isInstance(message: unknown, type: MessageClass): boolean {
  return isInstanceInAnyRealm(Object(message), type);
}

export function isExactly(message: unknown, type: MessageClass): boolean {
  return isSameClass(Object.getPrototypeOf(message), type.prototype);
}

export function hasTag(message: unknown, tag: string): boolean {
  return (message as { type?: unknown }).type === tag;
}

export function checkClasses(types: readonly unknown[], method: string): void {
  checkList(types, method);
  for (const type of types) {
    if (typeof type === "function" && type.prototype !== undefined) continue;
    throw new TypeError(`Cannot use ${show(type)} in ${method}: it is not a class`);
  }
}

export function checkList(list: unknown, method: string): void {
  if (!Array.isArray(list)) throw new TypeError(`Cannot use ${show(list)} as the list of ${method}: pass an array`);
}

export function checkFunction(callback: unknown, method: string): void {
  if (typeof callback !== "function") throw new TypeError(`Cannot use ${show(callback)} in ${method}: pass a function`);
}

export function checkCount(count: number, least: number, what: string): void {
  if (Number.isInteger(count) && count >= least) return;
  throw new RangeError(`Cannot use ${show(count)} as ${what}: it must be a whole number, ${least} or more`);
}
