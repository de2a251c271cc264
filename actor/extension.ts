import { type ActorSystem, coreOf } from "./actor_system.ts";

/** Names an extension: something of which each system has one instance. Made by {@linkcode defineExtension}. */
export interface ExtensionId<T = unknown> {
  /** The name by which config lists it. */
  readonly name: string;
  /** The system's instance, created on first use. It may still be starting. */
  get(system: ActorSystem): T;
  /** The system's instance, once its `start()` has finished. */
  ready(system: ActorSystem): Promise<T>;
  /**
   * An entry for the `overrides` option: that system calls `factory` in place of the real one. The fake needs no
   * private members, `start()` or disposal.
   */
  override(
    factory: (system: ActorSystem) => T | Omit<T, "start" | typeof Symbol.dispose | typeof Symbol.asyncDispose>,
  ): ExtensionOverride;
}

/** Replaces an extension in one system. Made by an extension's `override`. */
export interface ExtensionOverride {
  /** The extension that is replaced. */
  readonly extension: ExtensionId;
  /** Makes the replacement. */
  readonly factory: (system: ActorSystem) => unknown;
}

/** Marks the objects that `defineExtension` made. */
const EXTENSION_ID = Symbol("extensionId");

/**
 * Defines an extension. `factory` runs once for each system. If the instance has a `start()` method, which may be
 * async, it is called next; `[Symbol.asyncDispose]` or `[Symbol.dispose]` is called when the system terminates.
 */
export function defineExtension<T>(name: string, factory: (system: ActorSystem) => T): ExtensionId<T> {
  if (typeof name !== "string" || name === "" || typeof factory !== "function") {
    throw new TypeError(
      'Cannot define an extension without a name and a factory: defineExtension("Name", (system) => …)',
    );
  }
  const id: ExtensionId<T> = Object.freeze({
    [EXTENSION_ID]: true,
    name,
    get: (system: ActorSystem) => coreOf(system).extensions.get(id, factory),
    ready: (system: ActorSystem) => coreOf(system).extensions.ready(id, factory),
    override(fake: (system: ActorSystem) => unknown): ExtensionOverride {
      if (typeof fake === "function") return Object.freeze({ extension: id, factory: fake });
      throw new TypeError(`Cannot override ${name} with this ${typeof fake}: write ${name}.override(() => fake)`);
    },
  });
  return id;
}

export function isExtensionId(value: unknown): value is ExtensionId {
  return typeof value === "object" && value !== null && EXTENSION_ID in value;
}
