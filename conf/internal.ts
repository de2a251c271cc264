// What the rest of the toolkit needs from config beyond the public surface.
import { type Config, sectionOf } from "./config.ts";
import type { ConfigError } from "./error.ts";
import type { ConfigOrigin } from "./origin.ts";
import { DURATION, LIST, mismatch, NUMBER, STRING, type ValueType } from "./value_types.ts";

export { nearest } from "./nearest.ts";
export { asSentence, unknownOptions } from "./options.ts";
export { maskSecrets, quoteSafely } from "./secrets.ts";

/** The strings of a list, each with the place that listed it. */
export function stringListEntries(config: Config, path: string): { value: string; origin: ConfigOrigin }[] {
  const section = sectionOf(config), items = section.get(path, LIST);
  return section.list(path, STRING).map((value, index) => ({ value, origin: items[index].origin }));
}

/** The error for a key whose value is not what `expected` ("a port number") describes. It masks secrets. */
export function invalidValue(config: Config, path: string, expected: string): ConfigError {
  const section = sectionOf(config), node = section.find(path);
  return node ? mismatch(node, section.fullPath(path), expected) : section.missing(path, expected);
}

/** A whole number within inclusive bounds. */
export function getInteger(config: Config, path: string, bounds: { min?: number; max?: number } = {}): number {
  const { min = -Infinity, max = Infinity } = bounds;
  const range = min > -Infinity
    ? max < Infinity ? ` from ${min} to ${max}` : ` of at least ${min}`
    : max < Infinity
    ? ` of at most ${max}`
    : "";
  return getIf(config, path, NUMBER, `a whole number${range}`, (n) => Number.isSafeInteger(n) && n >= min && n <= max);
}

/** The one of `choices` that the value spells, in any case. */
export function getChoice<const T extends string>(config: Config, path: string, choices: readonly T[]): T {
  const node = sectionOf(config).find(path), text = node && STRING.read(node)?.toLowerCase();
  const choice = choices.find((one) => one.toLowerCase() === text);
  if (choice === undefined) throw invalidValue(config, path, `one of ${choices.join(", ")}`);
  return choice;
}

/** A duration above zero, in milliseconds. */
export function getPositiveDuration(config: Config, path: string): number {
  return getIf(config, path, DURATION, "a positive duration such as 250ms or 30 seconds", (ms) => ms > 0);
}

/** A number above zero. */
export function getPositiveNumber(config: Config, path: string): number {
  return getIf(config, path, NUMBER, "a positive number", (n) => n > 0);
}

/** The string at `path`, or undefined where it is missing or null. */
export function optionalString(config: Config, path: string): string | undefined {
  return config.hasPath(path) ? config.getString(path) : undefined;
}

function getIf<T>(
  config: Config,
  path: string,
  type: ValueType<T>,
  expected: string,
  accepts: (value: T) => boolean,
): T {
  const node = sectionOf(config).find(path), value = node && type.read(node);
  if (value === undefined || !accepts(value)) throw invalidValue(config, path, expected);
  return value;
}
