import path from "node:path";
import { ConfigError, errorAt } from "../error.ts";
import type { Include } from "../hocon/include.ts";
import { parseHocon } from "../hocon/parser.ts";
import { LIMITS, TOO_LARGE } from "../limits.ts";
import { mergeObjects } from "../merge.ts";
import { Origin, type Source } from "../origin.ts";
import { treeFromPlain } from "../plain.ts";
import { maskSecrets } from "../secrets.ts";
import { newTally, type ObjectNode, objectOf, type Path, type Tally } from "../tree.ts";
import { absolutePath, displayPath, namesIn, readText, sizeOfFile, unreadable } from "./files.ts";
import { parseProperties, tallyProperties } from "./properties.ts";
import { countYamlValues } from "./yaml_size.ts";

/** Parse functions by file extension, such as `{ yaml: parse }` or `{ toml: parse }`. `yaml` covers `.yml` too. */
export type ConfigFormats = Readonly<Record<string, (text: string) => unknown>>;

/** Text up to this length builds a small tree, whatever it holds. */
const SMALL_INPUT = 128 * 1024;

type ParseYaml = (text: string, source: Source) => ObjectNode;
class YamlNotLoaded extends ConfigError {}
let loadedYaml: ParseYaml | undefined;

/** Runs `read`, and if it meets a YAML file, loads the YAML parser and runs it again. */
export async function readWithYaml<T>(formats: ConfigFormats | undefined, read: (reader: Reader) => T): Promise<T> {
  try {
    return read(new Reader(formats, loadedYaml));
  } catch (error) {
    if (!(error instanceof YamlNotLoaded)) throw error;
    loadedYaml = (await import("./yaml.ts")).parseYaml;
    return read(new Reader(formats, loadedYaml));
  }
}

/** Reads texts and files of every format, following their includes. */
export class Reader {
  /** The extensions that it reads. Of several files with one name, the later extension wins. */
  readonly extensions: readonly string[];
  readonly #formats = new Map<string, (text: string) => unknown>();
  readonly #parseYaml: ParseYaml | undefined;
  readonly #listings = new Map<string, string[] | undefined>();
  #open: string[] = [];
  #bytesLeft = 0;
  #filesLeft = 0;
  /** Repeats the current read as a dry run. Cleared once it has been called. */
  #dryRun: (() => void) | undefined;
  /** Set in the reader that does a dry run. */
  #tally: Tally | undefined;

  constructor(formats: ConfigFormats = {}, parseYaml?: ParseYaml) {
    for (const [name, parse] of Object.entries(formats)) {
      if (typeof parse !== "function") {
        throw new ConfigError(`Cannot use formats.${name}: expected a parse function, found ${typeof parse}`);
      }
      this.#formats.set(formatOf(`file.${name}`), parse);
    }
    this.#parseYaml = parseYaml;
    const builtIn = ["properties", "yml", "yaml", "json", "conf"];
    this.extensions = [...[...this.#formats.keys()].filter((name) => !builtIn.includes(name)), ...builtIn];
  }

  /** Parses HOCON text, whose includes are relative to the working directory. */
  text(text: string, name: string): ObjectNode {
    this.#begin((reader) => reader.text(text, name));
    if (text.length > this.#bytesLeft) throw errorAt(new Origin({ name }), "read", TOO_LARGE);
    this.#spend(text);
    return this.#hocon(text, { name }, []);
  }

  /** Reads a file by its absolute path. One with an unknown extension is HOCON. */
  file(file: string, namedAt?: Origin): ObjectNode {
    this.#begin((reader) => reader.file(file, namedAt));
    return this.#file(file, [], namedAt);
  }

  /** The files that are `base` plus one of the extensions, in that order. A folder is listed once. */
  filesNamed(base: string, extensions: readonly string[] = this.extensions, namedAt?: Origin): string[] {
    const folder = path.dirname(base), name = path.basename(base);
    if (!this.#listings.has(folder)) this.#listings.set(folder, namesIn(folder, namedAt));
    const names = this.#listings.get(folder);
    return extensions
      .filter((one) => names ? names.includes(`${name}.${one}`) : sizeOfFile(`${base}.${one}`, namedAt) !== undefined)
      .map((one) => `${base}.${one}`);
  }

  #begin(repeat: (reader: Reader) => void): void {
    this.#open = [];
    this.#bytesLeft = LIMITS.bytes;
    this.#filesLeft = LIMITS.includedFiles;
    this.#dryRun = this.#tally ? undefined : () => {
      const reader = new Reader(Object.fromEntries(this.#formats), this.#parseYaml);
      reader.#tally = newTally();
      repeat(reader);
    };
  }

  /** A tree takes far more memory than its text, so large input is checked against the limits before it is built. */
  #spend(text: string): void {
    this.#bytesLeft -= text.length;
    if (LIMITS.bytes - this.#bytesLeft <= SMALL_INPUT) return;
    const dryRun = this.#dryRun;
    this.#dryRun = undefined;
    dryRun?.();
  }

  #file(file: string, prefix: Path, namedAt?: Origin): ObjectNode {
    const source = { name: displayPath(file), file };
    const refuse = (why: string) => unreadable(source.name, why, namedAt);
    if (this.#open.includes(file)) {
      throw refuse(`the includes form a cycle: ${[...this.#open, file].map(displayPath).join(" -> ")}`);
    }
    if (this.#open.length > LIMITS.includeDepth) {
      throw refuse(`includes are nested deeper than the limit of ${LIMITS.includeDepth}`);
    }
    if (this.#filesLeft-- < 0) throw refuse(`that passes the limit of ${LIMITS.includedFiles} included files`);
    const text = readText(file, this.#bytesLeft, namedAt);
    this.#spend(text);
    this.#open.push(file);
    const root = this.#parse(text, source, formatOf(file), prefix, namedAt);
    this.#open.pop();
    return root;
  }

  #parse(text: string, source: Source, format: string, prefix: Path, namedAt?: Origin): ObjectNode {
    const custom = this.#formats.get(format), tally = this.#tally;
    if (tally && (custom || format === "properties" || format === "yaml")) {
      const origin = new Origin(source);
      if (!custom && format === "yaml") tally(countYamlValues(text, origin), origin);
      else if (!custom) tallyProperties(text, source, tally);
      return objectOf(new Map(), origin);
    }
    if (custom) return parseCustom(custom, text, new Origin(source));
    if (format === "properties") return parseProperties(text, source);
    if (format !== "yaml") return this.#hocon(text, source, prefix, format === "json");
    if (this.#parseYaml) return this.#parseYaml(text, source);
    throw new YamlNotLoaded(
      `Cannot include ${source.name} at ${namedAt?.exact()}: Config.parse is synchronous, and the YAML parser loads ` +
        "asynchronously. Use Config.parseFile or the config option of a system, or pass { formats: { yaml: parse } }",
      { origin: namedAt },
    );
  }

  #hocon(text: string, source: Source, prefix: Path, json = false): ObjectNode {
    const include = (statement: Include) => this.#include(statement, source);
    return parseHocon(text, source, { prefix, json, include, tally: this.#tally });
  }

  #include({ name, required, asFile, prefix, origin }: Include, from: Source): ObjectNode {
    const beside = absolutePath(name, origin, from.file && path.dirname(from.file));
    let files = asFile ? this.#candidates(absolutePath(name, origin), origin) : [];
    if (files.length === 0) files = this.#candidates(beside, origin);
    if (files.length > 0) return mergeObjects(files.map((file) => this.#file(file, prefix, origin)));
    if (required) throw unreadable(displayPath(beside), "it is required, and does not exist", origin);
    return objectOf(new Map(), origin);
  }

  #candidates(file: string, namedAt: Origin): string[] {
    const completed = this.extensions.includes(formatOf(file)) ? [] : this.filesNamed(file, this.extensions, namedAt);
    return completed.length > 0 || sizeOfFile(file, namedAt) === undefined ? completed : [file];
  }
}

function formatOf(file: string): string {
  const extension = path.extname(file).slice(1).toLowerCase();
  return extension === "yml" ? "yaml" : extension;
}

function parseCustom(parse: (text: string) => unknown, text: string, origin: Origin): ObjectNode {
  let data: unknown;
  try {
    data = parse(text);
  } catch (error) {
    // Keep only the message's first line. The others often quote the file, which may hold secrets.
    throw errorAt(origin, "parse", maskSecrets(String(error instanceof Error ? error.message : error).split("\n")[0]));
  }
  return treeFromPlain(data ?? {}, { origin });
}
