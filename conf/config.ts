import { ConfigError } from "./error.ts";
import { absolutePath } from "./formats/files.ts";
import { type ConfigFormats, Reader, readWithYaml } from "./formats/reader.ts";
import { resolveTree } from "./hocon/resolver.ts";
import { substitutionsFromEnv } from "./host.ts";
import { copyPending, mergeObjects } from "./merge.ts";
import { asSentence, unknownOptions } from "./options.ts";
import { type ConfigOrigin, Origin } from "./origin.ts";
import { type ConfigObject, type ConfigValue, treeFromPlain, treeToPlain } from "./plain.ts";
import { Section } from "./section.ts";
import type { ObjectNode } from "./tree.ts";
import { BOOLEAN, BYTES, DURATION, NUMBER, OBJECT, STRING } from "./value_types.ts";

/** The tree behind a Config, for the rest of this folder. */
export let sectionOf: (config: Config) => Section;
/** A Config over a tree, for the rest of this folder. */
export let configOf: (root: ObjectNode) => Config;

const warnedOf = new Set<string>();

/** There is no system yet, and so no log and no `test.strict`. Each method warns once. */
function warnOfUnknown(options: unknown, known: readonly string[], method: string): void {
  const problem = warnedOf.has(method) ? undefined : unknownOptions(options, known, method);
  if (problem === undefined) return;
  warnedOf.add(method);
  console.warn(asSentence(problem));
}

/**
 * An immutable tree of settings, read from HOCON, JSON, YAML, properties or plain objects.
 *
 * A path is keys joined by dots, with double quotes around a key that has special characters: `hosts."example.com"`.
 * Every getter throws a {@link ConfigError} if the key is missing, null or of another type. Strings convert to
 * numbers and booleans and back, since environment variables and arguments are strings.
 *
 * ```ts
 * import { Config } from "@troupe/troupe";
 *
 * const config = Config.parse("db.timeout = 30 seconds").withFallback(Config.parse("db.size = 4")).resolve();
 * config.getDuration("db.timeout"); // 30000
 * ```
 */
export class Config {
  readonly #section: Section;

  static {
    sectionOf = (config) => config.#section;
    configOf = (root) => new Config(new Section(root));
  }

  private constructor(section: Section) {
    this.#section = section;
  }

  /**
   * Parses HOCON, which includes JSON. `name` stands for the text in origins and errors.
   * Includes are relative to the working directory, and a YAML one needs `formats`.
   */
  static parse(text: string, options: { name?: string; formats?: ConfigFormats } = {}): Config {
    if (typeof text !== "string") throw new ConfigError(`Cannot parse config: expected a string, found ${typeof text}`);
    warnOfUnknown(options, ["name", "formats"], "Config.parse");
    return configOf(new Reader(options.formats).text(text, options.name ?? "inline config"));
  }

  /** Reads a `.conf`, `.json`, `.yaml`, `.yml` or `.properties` file, which must exist. */
  static async parseFile(file: string | URL, options: { formats?: ConfigFormats } = {}): Promise<Config> {
    warnOfUnknown(options, ["formats"], "Config.parseFile");
    return configOf(await readWithYaml(options.formats, (reader) => reader.file(absolutePath(file))));
  }

  /** Copies plain data. Keys are taken as they are, dots and all, and strings hold no substitutions. */
  static fromObject(data: object, options: { name?: string } = {}): Config {
    warnOfUnknown(options, ["name"], "Config.fromObject");
    return configOf(treeFromPlain(data, { origin: new Origin({ name: options.name ?? "config object" }) }));
  }

  /** This config, with `fallback` supplying the keys that it lacks and the lists that its `+=` adds to. */
  withFallback(fallback: Config): Config {
    if (!(fallback instanceof Config)) {
      throw new ConfigError(
        "Cannot use the fallback: expected a Config, from Config.parse or an awaited Config.parseFile",
      );
    }
    const { root, prefix } = this.#section;
    return new Config(new Section(mergeObjects([copyPending(fallback.#section.root), root]), prefix));
  }

  /**
   * Replaces substitutions and `+=`. Call it once, after the last `withFallback`.
   * A name that is no key is looked up in `env`, by default the environment.
   */
  resolve(options: { env?: Readonly<Record<string, string | undefined>> } = {}): Config {
    warnOfUnknown(options, ["env"], "resolve");
    const { root, prefix } = this.#section, { env } = options;
    if (root.resolved) return this;
    const read = env ? (name: string) => Object.hasOwn(env, name) ? env[name] : undefined : substitutionsFromEnv();
    return new Config(new Section(resolveTree(root, read), prefix));
  }

  /** Whether the key is set to something other than null. */
  hasPath(path: string): boolean {
    const node = this.#section.find(path);
    return node !== undefined && !(node.kind === "scalar" && node.value === null);
  }

  /** The keys directly in the object at `path`, or at the top level. They are not quoted as paths. */
  keys(path?: string): string[] {
    return [...(path === undefined ? this.#section.root : this.#section.get(path, OBJECT)).fields.keys()];
  }

  /** Where the key got its value. */
  origin(path: string): ConfigOrigin {
    return (this.#section.find(path) ?? this.#section.require(path)).origin;
  }

  /** A string. A number reads as it was written. */
  getString(path: string): string {
    return this.#section.get(path, STRING);
  }

  /** A finite number. */
  getNumber(path: string): number {
    return this.#section.get(path, NUMBER);
  }

  /** A boolean: `true`, `yes` or `on`; `false`, `no` or `off`. */
  getBoolean(path: string): boolean {
    return this.#section.get(path, BOOLEAN);
  }

  /** A duration such as `30 seconds`, in milliseconds. A bare number is milliseconds. */
  getDuration(path: string): number {
    return this.#section.get(path, DURATION);
  }

  /** A size such as `512 KiB` or `10 MB`, in bytes. A bare number is bytes. */
  getBytes(path: string): number {
    return this.#section.get(path, BYTES);
  }

  /** The object at `path`, as a config whose errors still name keys in full. */
  getConfig(path: string): Config {
    return new Config(new Section(this.#section.get(path, OBJECT), this.#section.fullPath(path)));
  }

  /** A plain copy of a value of any type, null included. */
  getValue(path: string): ConfigValue {
    return treeToPlain(this.#section.require(path));
  }

  /** A list of strings. Here and in the other list getters, an object with keys `0`, `1`, … counts as a list. */
  getStringList(path: string): string[] {
    return this.#section.list(path, STRING);
  }

  /** A list of numbers. */
  getNumberList(path: string): number[] {
    return this.#section.list(path, NUMBER);
  }

  /** A list of booleans. */
  getBooleanList(path: string): boolean[] {
    return this.#section.list(path, BOOLEAN);
  }

  /** A list of durations, in milliseconds. */
  getDurationList(path: string): number[] {
    return this.#section.list(path, DURATION);
  }

  /** A list of objects. */
  getConfigList(path: string): Config[] {
    const list = this.#section.fullPath(path);
    return this.#section.list(path, OBJECT).map((item, index) => new Config(new Section(item, [...list, `${index}`])));
  }

  /** A plain copy of the whole config. Secrets are not masked. */
  toObject(): ConfigObject {
    return treeToPlain(this.#section.require(undefined)) as ConfigObject;
  }
}
