import { toMillis } from "../../conf/duration.ts";
import { getChoice, getInteger, getPositiveDuration, invalidValue, nearest, quoteSafely } from "../../conf/internal.ts";
import type { Config, Duration } from "../../conf/mod.ts";
import { type ActorSystem, coreOf } from "../actor_system.ts";

/** A wrong value, for an error. It may be a secret that was given as the wrong option. */
function show(value: unknown): string {
  if (typeof value === "string") return quoteSafely(value);
  return Object(value) === value ? `given as this ${typeof value}` : String(value);
}

/** Returns `value` if it is a whole number of at least `min`. */
export function checkInteger(value: number, option: string, min: number): number {
  if (Number.isSafeInteger(value) && value >= min) return value;
  throw new RangeError(`Cannot use ${option} ${show(value)}: it must be a whole number, ${min} or more`);
}

/** The milliseconds in `value`, which must be above zero. */
export function checkPositiveDuration(value: Duration, option: string): number {
  const millis = toMillis(value, option);
  if (millis === 0) throw new RangeError(`Cannot use ${JSON.stringify(value)} as ${option}: it must be longer than 0`);
  return millis;
}

/** Returns `value` if it is among `choices`. */
export function checkChoice<T extends string>(value: T, option: string, choices: readonly T[]): T {
  if (choices.includes(value)) return value;
  throw new RangeError(`Cannot use ${option} ${show(value)}: it must be one of ${choices.join(", ")}`);
}

/**
 * Reads the settings of one router, breaker or batch. The section that `configPath` names comes first, then the
 * options, then the toolkit's section. The option `maxLoad` is the key `max-load`.
 */
export class Tuning<Options extends { configPath?: string }> {
  readonly #options: Options;
  readonly #defaults: Config;
  readonly #own: Config | undefined;

  constructor(system: ActorSystem, section: string, options: Options) {
    const { config, log } = coreOf(system);
    this.#options = options;
    this.#defaults = config.getConfig(section);
    this.#own = options.configPath === undefined ? undefined : config.getConfig(options.configPath);
    const known = this.#defaults.keys();
    for (const key of this.#own?.keys() ?? []) {
      // The section is the application's and may hold its own keys too, so only near misses are reported.
      const meant = known.includes(key) ? undefined : nearest(key, known);
      if (meant !== undefined) log.warning(`Unknown key ${options.configPath}.${key}: did you mean ${meant}?`);
    }
  }

  integer(option: keyof Options & string, min: number): number {
    return this.#find(option, (c, key) => getInteger(c, key, { min }), (n: number) => checkInteger(n, option, min));
  }

  duration(option: keyof Options & string): number {
    const read = (config: Config, key: string): number => {
      if (config.getDuration(key) < 0) throw invalidValue(config, key, "a duration of 0 or more");
      return config.getDuration(key);
    };
    return this.#find(option, read, (value: Duration) => toMillis(value, option));
  }

  positiveDuration(option: keyof Options & string): number {
    return this.#find(option, getPositiveDuration, (value: Duration) => checkPositiveDuration(value, option));
  }

  choice<T extends string>(option: keyof Options & string, choices: readonly T[]): T {
    return this.#find(option, (c, key) => getChoice(c, key, choices), (v: T) => checkChoice(v, option, choices));
  }

  #find<Given, T>(option: keyof Options & string, read: (from: Config, key: string) => T, check: (v: Given) => T): T {
    const key = option.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
    const given = this.#options[option] === undefined ? undefined : check(this.#options[option] as Given);
    return this.#own?.hasPath(key) ? read(this.#own, key) : given ?? read(this.#defaults, key);
  }
}
