/**
 * Config: HOCON, JSON, YAML and properties, in layers.
 *
 * @module
 */
export { Config } from "./config.ts";
export type { Duration } from "./duration.ts";
export { ConfigError } from "./error.ts";
export type { ConfigFormats } from "./formats/reader.ts";
export type { ConfigOptions, ConfigSource } from "./load.ts";
export type { ConfigOrigin } from "./origin.ts";
export type { ConfigObject, ConfigValue } from "./plain.ts";
