/**
 * Config, actors, patterns and `defineExtension`.
 *
 * @module
 */

export * from "./actor/mod.ts";
export * from "./actor/patterns/mod.ts";
export * from "./actor/remote/mod.ts";
export * from "./conf/mod.ts";
export { ActorSystem } from "./extensions/actor_system.ts";
export type { ActorSystemOptions, Library } from "./extensions/system_options.ts";
