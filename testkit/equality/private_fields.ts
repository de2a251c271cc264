// JavaScript cannot list an object's private fields, so they are found in the source text of its class.
import { sourceOf } from "../diagnostics/realms.ts";

const NAME = String.raw`[\p{ID_Start}$_][\p{ID_Continue}$]*`;
/** A #field that is declared at the start of a line or after `{`, `;` or `}`, unlike a #method or a static one. */
const DECLARED = new RegExp(String.raw`(?<=(?:^|[{;}])\s*)#${NAME}(?=\s*(?:[=;}]|$))`, "gmu");
const ACCESSED = new RegExp(String.raw`(?<=\.)#${NAME}`, "gu");
/** State in a `WeakMap`, written by hand or by a compiler that lowers #fields. */
const WEAK = new RegExp(String.raw`(#?${NAME})?\.set\(this\s*,|[pP]rivate\w*\(this\s*,\s*(${NAME})?`, "gu");
const WORDS = new RegExp(`#?${NAME}`, "gu");
const OWN_MEMBERS = new RegExp(String.raw`(?<=\b(?:this|super)\.)${NAME}`, "gu");
const ACCESSOR = new RegExp(String.raw`^${NAME}\(\)\s*\{\s*return this\.#${NAME};?\s*\}$`, "u");
const COMMENTS = /\/\*[^]*?\*\/|\/\/.*/g;
/** Calls that read a field or copy it whole. */
const LOSSLESS = /\.get\(this\)|\.slice\(\)|\.\.\.|this\.(?=#)/g;
/** A body that only returns something, with no operator, index or property that could drop a part of it. */
const PLAIN_RETURN = /^[^{]*\{\s*return\b(?:[\p{ID_Continue}$#\s,;"(){}\]]|(?<![\p{ID_Continue}$)])\[)*$/u;

/** The private fields that the class with this prototype declares itself. */
export function privateFieldsOf(prototype: object): string[] {
  const source = Object.hasOwn(prototype, "constructor") ? sourceOf(prototype.constructor) : "";
  // Searched with and without comments, since a `//` inside a string only looks like a comment.
  const declared = `${source}\n${source.replace(COMMENTS, " ")}`.match(DECLARED) ?? [];
  // A line of a template string can look like a declaration, but no code accesses it.
  const accessed = new Set(source.match(ACCESSED));
  const weak = [...source.matchAll(WEAK)].map(([, map, lowered]) => map ?? lowered ?? "a WeakMap");
  return [...new Set([...declared.filter((name) => accessed.has(name)), ...weak])];
}

/**
 * The private fields of a chain of prototypes that comparing cannot see. A field is seen if a getter returns it as it
 * is, or if one of `methods` uses it, directly or through other public members.
 */
export function unseenFields(chain: readonly object[], methods: readonly PropertyKey[]): string[] {
  const used = new Set(methods);
  for (const name of used) {
    for (const prototype of chain) memberSource(prototype, name).match(OWN_MEMBERS)?.forEach((next) => used.add(next));
  }
  return chain.flatMap((prototype) => {
    const getters = Object.values(Object.getOwnPropertyDescriptors(prototype))
      .map(({ get }) => sourceOf(get).replace(COMMENTS, " "))
      .filter((source) => PLAIN_RETURN.test(source.replace(LOSSLESS, "")));
    const seen = new Set([...getters, ...[...used].map((name) => memberSource(prototype, name))].join().match(WORDS));
    return privateFieldsOf(prototype).filter((field) => !seen.has(field));
  });
}

/** The methods that do nothing but return a private field, and so are safe to call. */
export function accessorMethodsOf(prototype: object): string[] {
  return Object.getOwnPropertyNames(prototype).filter((name) => ACCESSOR.test(memberSource(prototype, name)));
}

function memberSource(prototype: object, name: PropertyKey): string {
  const member = Object.getOwnPropertyDescriptor(prototype, name);
  return sourceOf(member?.get ?? member?.value);
}
