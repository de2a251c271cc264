/**
 * The built-in extensions, and `defineSettings`.
 *
 * @module
 */

export * from "./cluster/mod.ts";
export { Counter, type Counts } from "./counter.ts";
export * from "./database/mod.ts";
export * from "./entities/mod.ts";
export { type ListedExtension, listedExtensions } from "./listed_extensions.ts";
export * from "./persistence/mod.ts";
export { type ApplicationSettings, defineSettings, Settings } from "./settings.ts";
export { Telemetry } from "./telemetry/mod.ts";
export * from "./test_conductor/mod.ts";
