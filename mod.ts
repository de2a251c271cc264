/**
 * Config, actors, patterns and `defineExtension`.
 *
 * @module
 */

export * from "./actor/mod.ts";
export type { LogDetails } from "./actor/events/logger.ts";
export type {
  Attributes,
  Metric,
  Monitoring,
  ObservedActor,
  ObservedMessage,
  Observer,
  TracedOperation,
} from "./actor/events/monitoring.ts";
export type { ExtensionOverride } from "./actor/extension.ts";
export type { TerminateOptions, TerminationTask } from "./actor/system/termination_tasks.ts";
export * from "./actor/patterns/mod.ts";
export * from "./actor/remote/mod.ts";
export * from "./conf/mod.ts";
export { ActorSystem } from "./extensions/actor_system.ts";
export type { ActorSystemOptions, Library } from "./extensions/system_options.ts";
