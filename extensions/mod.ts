/**
 * The built-in extensions, and `defineSettings`.
 *
 * @module
 */

export { Counter, type Counts } from "./counter.ts";
export { type ListedExtension, listedExtensions } from "./listed_extensions.ts";
export { type ApplicationSettings, defineSettings, Settings } from "./settings.ts";
