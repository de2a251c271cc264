import { Config, configOf, sectionOf } from "./config.ts";
import { defaultsTree } from "./defaults.ts";
import { ConfigError } from "./error.ts";
import { type ConfigFormats, type Reader, readWithYaml } from "./formats/reader.ts";
import { tryParsePath } from "./hocon/path.ts";
import { resolveTree } from "./hocon/resolver.ts";
import { substitutionsFromEnv } from "./host.ts";
import { getPositiveNumber } from "./internal.ts";
import { readOuterLayers } from "./layers/ambient.ts";
import { addUpExtensionLists, refuseDroppedLibraryExtensions } from "./layers/extension_lists.ts";
import type { Layer } from "./layers/layer.ts";
import { foldSpellings } from "./layers/spellings.ts";
import { reportUnknownKeys } from "./layers/unknown_keys.ts";
import { mergeObjects } from "./merge.ts";
import { Origin } from "./origin.ts";
import { treeFromPlain } from "./plain.ts";
import { nest, type ObjectNode } from "./tree.ts";

/** Config given in code: HOCON text, a {@link Config}, or a plain object whose top-level keys may be paths. */
export type ConfigSource = string | Config | object;

/** Where a system's config comes from. */
export interface ConfigOptions {
  /** The highest layer: it wins over files, the environment and arguments. */
  config?: ConfigSource;
  /** The application's file, in place of `conf/application.*`. It must exist. */
  configFile?: string | URL;
  /** Libraries, whose `reference` holds their defaults. */
  libraries?: readonly { reference?: ConfigSource }[];
  /** Parsers for more file extensions, or in place of the built-in ones. */
  formats?: ConfigFormats;
  /** `false` ignores all that is not passed in code: `conf/`, the profile, `CONFIG_FORCE_*` and `-D` arguments. */
  ambient?: boolean;
}

/** What the toolkit itself may add. It is honoured even when `ambient` is false. */
export interface InternalConfigOptions {
  profile?: string;
  /** In place of the program's arguments. */
  args?: readonly string[];
  /** Layers above the `config` option, lowest first. */
  overrides?: readonly (ConfigSource | undefined)[];
}

export interface LoadedConfig {
  /** All layers, merged and resolved. */
  config: Config;
  /** For the system to log. */
  warnings: string[];
  /** Those of the warnings that are about unknown toolkit keys. */
  unknownKeys: string[];
  /** The Deno flags without which some layers could not be looked for. */
  missingFlags: string[];
  /** The profile whose file was applied. */
  profile: string | undefined;
  /** Lowest first, with Akka and Pekko spellings folded. */
  layers: readonly Layer[];
}

const FILE_NAME = /^[\w./-]{1,200}\.(?:conf|json|ya?ml|properties)$/;

let warnedOfHiddenLayers = false;

/** Reads every layer, merges them and resolves the result once. */
export function loadConfig(options: ConfigOptions = {}, internal: InternalConfigOptions = {}): Promise<LoadedConfig> {
  return readWithYaml(options.formats, (reader) => {
    const { configFile, ambient = true, libraries = [] } = options;
    const inCode = (kind: Layer["kind"], source: ConfigSource | undefined, name: string): Layer[] =>
      source === undefined ? [] : [{ kind, root: readSource(reader, source, name) }];
    const outer = readOuterLayers(reader, { ambient, configFile, profile: internal.profile, args: internal.args });
    const given = [
      ...libraries.flatMap((library, index) => inCode("library", library.reference, `libraries[${index}].reference`)),
      ...outer.layers,
      ...inCode("code", options.config, "config option"),
      ...(internal.overrides ?? []).flatMap((source) => inCode("code", source, "config override")),
    ];
    const layers: Layer[] = [
      { kind: "defaults", root: defaultsTree() },
      ...given.map((layer) => ({ ...layer, root: foldSpellings(layer.root) })),
    ];
    const loaded = { ...combine(layers), missingFlags: [...outer.hidden.keys()], profile: outer.profile, layers };
    if (outer.hidden.size > 0 && !warnedOfHiddenLayers) {
      warnedOfHiddenLayers = true;
      loaded.warnings.unshift(
        `Not reading ${[...outer.hidden.values()].join(", nor ")}: that needs ${loaded.missingFlags.join(" ")}. ` +
          "A program that passes all its config in code can set ambient: false",
      );
    }
    return loaded;
  });
}

function combine(layers: readonly Layer[]): Pick<LoadedConfig, "config" | "warnings" | "unknownKeys"> {
  refuseDroppedLibraryExtensions(layers);
  const warnings: string[] = [];
  const merged = mergeObjects(layers.map((layer) => layer.root));
  const root = addUpExtensionLists(resolveTree(merged, substitutionsFromEnv((warning) => warnings.push(warning))));
  const config = configOf(root);
  getPositiveNumber(config, "test.timefactor");
  const { unknown, ignored } = reportUnknownKeys(root, layers);
  return { config, warnings: warnings.concat(unknown, ignored ?? []), unknownKeys: unknown };
}

function readSource(reader: Reader, source: ConfigSource, name: string): ObjectNode {
  if (typeof source === "string") {
    if (!FILE_NAME.test(source)) return reader.text(source, name);
    throw new ConfigError(
      `Cannot use "${source}" as ${name}: expected HOCON text. For a file, use the configFile option`,
    );
  }
  if (source instanceof Config) return sectionOf(source).root;
  const root = treeFromPlain(source, { origin: new Origin({ name }) });
  if (![...root.fields.keys()].some((key) => key.includes("."))) return root;
  return mergeObjects([...root.fields].map(([key, node]) => nest(tryParsePath(key) ?? [key], node)));
}
