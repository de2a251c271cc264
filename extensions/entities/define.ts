import { unknownOptions } from "../../actor/events/strictness.ts";
import { Actor, type Behavior, defineExtension, type ExtensionId, type Props } from "../../actor/mod.ts";
import type { ActorSystem } from "../../actor/actor_system.ts";
import { checkProps } from "../../actor/props.ts";
import { type EntityRef, RegionRef } from "./entity_ref.ts";
import { Region } from "./region.ts";
import {
  checkOptions,
  ENTITY_OPTIONS,
  type EntityOptions,
  type EntityType,
  SINGLETON_ID,
  SINGLETON_OPTIONS,
  type SingletonOptions,
} from "./settings.ts";

/** The entities of one type, as one system reaches them. */
export interface Entities<M = unknown> {
  /** The ref of the entity with this id, which may be any string. Getting it starts nothing. */
  ref(id: string): EntityRef<M>;
}

/** A singleton, as one system reaches it. */
export interface Singleton<M = unknown> {
  /** Reaches the one instance, wherever it runs. */
  readonly ref: EntityRef<M>;
}

const MAX_NAME_LENGTH = 100;

/**
 * Defines a type of entity: one actor for each id, which its first message starts, and which is stopped when it is
 * idle. In a cluster each id runs on one member. The result is an extension: list it in config, or get it.
 *
 * ```ts
 * import { ActorSystem, Behaviors } from "@troupe/troupe";
 * import { defineEntity } from "@troupe/troupe/extensions";
 *
 * const Greeters = defineEntity("Greeter", (id) => Behaviors.receive((word: string, sender) => sender.tell(word + id)));
 *
 * await using system = await ActorSystem.create("app");
 * console.log(await Greeters.get(system).ref("Ada").ask("Hello, "));
 * ```
 */
export function defineEntity<M>(
  name: string,
  create: ((id: string) => Actor<M> | Behavior<M>) | (new (id: string) => Actor<M>),
  options: EntityOptions = {},
): ExtensionId<Entities<M>> {
  checkName("defineEntity", name);
  if (typeof create !== "function") {
    throw new TypeError(`Cannot define ${name} without a function that makes its actor: pass (id) => new ${name}(id)`);
  }
  const propsOf = create.prototype instanceof Actor
    ? (id: string): Props => () => new (create as new (id: string) => Actor)(id)
    : (id: string): Props => () => (create as (id: string) => Actor)(id);
  const type = { ...checkOptions(name, options), name, isSingleton: false, propsOf };
  return defineRegion(type, unknownOptions(options, ENTITY_OPTIONS, "defineEntity"), (region) => ({
    ref(id) {
      if (typeof id === "string") return new RegionRef(region, id);
      throw new TypeError(
        `Cannot use ${id === undefined || id === null ? id : `a ${typeof id}`} as the id of ${name}: pass a string`,
      );
    },
  }));
}

/**
 * Defines an actor of which the cluster runs one instance, on the member that has had it longest. It starts without a
 * message, and starts again if it stops. The result is an extension: list it in config, or get it.
 */
export function defineSingleton<M>(
  name: string,
  props: Props<M>,
  options: SingletonOptions = {},
): ExtensionId<Singleton<M>> {
  checkName("defineSingleton", name);
  checkProps(props);
  const type = {
    ...checkOptions(name, options),
    name,
    isSingleton: true,
    passivateAfter: Infinity,
    propsOf: () => props as Props,
  };
  const problem = unknownOptions(options, SINGLETON_OPTIONS, "defineSingleton");
  return defineRegion(type, problem, (region) => ({ ref: new RegionRef(region, SINGLETON_ID) }));
}

function checkName(definer: string, name: string): void {
  if (typeof name === "string" && name !== "" && name.length <= MAX_NAME_LENGTH) return;
  throw new TypeError(`Cannot call ${definer} without a name of 1 to ${MAX_NAME_LENGTH} characters, such as "Cart"`);
}

/** `problem` describes a mistake in the options, which is reported when a system starts the extension. */
function defineRegion<T extends object>(
  type: EntityType,
  problem: string | undefined,
  expose: (region: Region) => T,
): ExtensionId<T> {
  return defineExtension(type.name, (system: ActorSystem) => {
    const region = new Region(system, type, problem);
    return { ...expose(region), start: () => region.start() };
  });
}
