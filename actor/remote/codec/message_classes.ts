import { unknownOptions } from "../../events/strictness.ts";

/** Options of {@linkcode registerMessageClass}. */
export interface MessageClassOptions<T, Data = unknown> {
  /** The name under which it travels, the same on every node. The default is the class's own name. */
  name?: string;
  /** Gives what is sent in place of the instance's own fields. A class with `#private` fields needs it. */
  encode?: (instance: T) => Data;
  /** Makes an instance from what `encode` gave. */
  decode?: (data: Data) => T;
  /** Says that instances never leave their system, so that `test.serialize-messages` lets them pass. */
  localOnly?: boolean;
}

/** A class that may appear in messages. */
export interface ClassRegistration extends MessageClassOptions<object> {
  readonly name: string;
  readonly prototype: object;
  /** A mistake in its options. There is no system at registration, so it is reported when an instance is sent. */
  readonly mistake: string | undefined;
}

const byName = new Map<string, ClassRegistration>();
const byPrototype = new WeakMap<object, ClassRegistration>();

/** Their contents are not in their own fields. */
const OPAQUE_BASES = [Array, Map, Set, Date, RegExp, ArrayBuffer, Object.getPrototypeOf(Uint8Array)];

/**
 * Lets instances of a class cross between systems. Call it next to the class, so that every node which imports the
 * class knows it. An instance arrives with its own enumerable fields, and its constructor does not run.
 *
 * ```ts
 * import { registerMessageClass } from "@troupe/troupe";
 *
 * class Order {
 *   constructor(readonly id: number) {}
 * }
 * registerMessageClass(Order);
 * ```
 */
export function registerMessageClass<T extends object, Data = unknown>(
  type: { readonly name: string; readonly prototype: T },
  options: MessageClassOptions<T, Data> = {},
): void {
  if (typeof type !== "function" || typeof (type as { prototype?: unknown }).prototype !== "object") {
    throw new TypeError(`Cannot register this ${typeof type} as a message class: pass the class itself`);
  }
  const { prototype, name: ownName } = type as { name: string; prototype: object };
  const mistake = unknownOptions(
    options,
    ["name", "encode", "decode", "localOnly"],
    `registerMessageClass(${ownName})`,
  );
  const entry = { ...options, name: options?.name ?? ownName, prototype, mistake } as ClassRegistration;
  const problem = entry.localOnly ? undefined : findProblem(entry);
  if (problem !== undefined) throw new TypeError(`Cannot register the message class "${entry.name}": ${problem}`);
  byPrototype.set(prototype, entry);
  if (!entry.localOnly) byName.set(entry.name, entry);
}

function findProblem({ name, prototype, encode, decode }: ClassRegistration): string | undefined {
  if (typeof name !== "string" || name === "") return "it has no name, so pass { name }";
  if ((encode === undefined) !== (decode === undefined)) return "pass both encode and decode, or neither";
  if ((byName.get(name)?.prototype ?? prototype) !== prototype) {
    return "another class has that name, so pass a different { name }";
  }
  const base = OPAQUE_BASES.find((base) => prototype instanceof base);
  return base !== undefined && encode === undefined ? `it extends ${base.name}, so pass encode and decode` : undefined;
}

/** The class that was registered under `name`. */
export function classNamed(name: unknown): ClassRegistration | undefined {
  return byName.get(name as string);
}

/** The registration of exactly this class: a subclass needs its own. */
export function classWithPrototype(prototype: object): ClassRegistration | undefined {
  return byPrototype.get(prototype);
}

const errorsByName = new Map<unknown, object>();
const errorNames = new WeakMap<object, string>();

/**
 * Lets one of the toolkit's own errors keep its class across nodes. Unlike with `registerMessageClass`, a node that
 * does not know the class still gets the error, as the standard class that it extends.
 */
export function registerErrorClass({ prototype }: { readonly prototype: Error }, name: string): void {
  errorsByName.set(name, prototype);
  errorNames.set(prototype, name);
}

/** The prototype of the toolkit's error class with that name. */
export function errorClassNamed(name: unknown): object | undefined {
  return errorsByName.get(name);
}

/** The name of the nearest of the toolkit's error classes that `error` is an instance of. */
export function errorClassOf(error: object): string | undefined {
  const prototype = Object.getPrototypeOf(error);
  return prototype === null ? undefined : errorNames.get(prototype) ?? errorClassOf(prototype);
}
