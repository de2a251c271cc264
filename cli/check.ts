import { readRemoteSettings } from "../actor/remote/settings.ts";
import { readSystemSettings } from "../actor/system/system_settings.ts";
import { sectionOf } from "../conf/config.ts";
import { defaultsTree } from "../conf/defaults.ts";
import { displayPath } from "../conf/formats/files.ts";
import { getChoice, getPositiveDuration } from "../conf/internal.ts";
import { isSection } from "../conf/layers/spellings.ts";
import type { LoadedConfig } from "../conf/load.ts";
import { type Config, ConfigError } from "../conf/mod.ts";
import { formatPath, type Node, type Path } from "../conf/tree.ts";
import { BOOLEAN, BYTES, DURATION, LIST, mismatch, NUMBER, OBJECT, STRING } from "../conf/value_types.ts";
import type { ValueType } from "../conf/value_types.ts";
import { readClusterSettings } from "../extensions/cluster/settings.ts";
import { readDatabaseSettings } from "../extensions/database/settings.ts";
import { type EntityType, readEntitySettings } from "../extensions/entities/settings.ts";
import { namesTransport } from "../extensions/start_system.ts";
import { readConductorSettings } from "../extensions/test_conductor/settings.ts";
import { readRunSettings } from "../testkit/multinode/settings.ts";
import { readTestSettings } from "../testkit/kit/settings.ts";
import { readSimulationSettings } from "../testkit/simulation/settings.ts";
import { CommandError, printError, printWarning } from "./terminal.ts";

/** Words that a key accepts in addition to values of its default's type. */
const ALSO_ACCEPTED = new Map([
  ["log-dead-letters", ["on", "off", "true", "false"]],
  ["remote.transport", ["tcp", "nats"]],
  ["test.first-seed", ["random"]],
  ["entities.passivate-after", ["never", "off", "false"]],
  ["cluster.auto-down-unreachable-after", ["off"]],
]);

/** The functions that read each section at run time. They know the allowed choices and ranges. */
const READERS: readonly ((config: Config) => unknown)[] = [
  readSystemSettings,
  readRemoteSettings,
  namesTransport,
  readClusterSettings,
  readDatabaseSettings,
  readConductorSettings,
  (config) => getChoice(config, "log-format", ["text", "json"]),
  (config) => getChoice(config, "persistence.journal", ["auto", "database", "memory"]),
  (config) => getPositiveDuration(config, "persistence.timeout"),
  (config) => readEntitySettings(config, { passivateAfter: undefined } as EntityType),
  readTestSettings,
  readSimulationSettings,
  (config) => readRunSettings(config, { roles: [] }),
];

/** Prints what is wrong with the config and throws, or else says what was checked. */
export function check(loaded: LoadedConfig): void {
  const { config, warnings, unknownKeys, missingFlags, layers } = loaded;
  if (missingFlags.length > 0) {
    throw new CommandError(`Cannot check config: reading all its layers needs ${missingFlags.join(" ")}`);
  }
  const illTyped = typeErrors(sectionOf(config).root, defaultsTree(), []);
  const isReported = (error: Error): boolean =>
    error instanceof ConfigError && illTyped.some(({ key }) => `${error.key}.`.startsWith(`${key}.`));
  const errors = [...illTyped, ...refusals(config).filter((error) => !isReported(error))];
  warnings.filter((warning) => !unknownKeys.includes(warning)).forEach(printWarning);
  const problems = [...unknownKeys, ...new Set(errors.map((error) => error.message))];
  problems.forEach(printError);
  if (problems.length > 0) throw new CommandError(`The config has ${problems.length} problem${problems[1] ? "s" : ""}`);
  const files = layers.flatMap(({ file }) => file ? [displayPath(file)] : []);
  console.log(`The config is valid: ${files.join(", ") || "no file found in conf/, so only defaults and overrides"}`);
}

/** The first value that each reader refuses. */
function refusals(config: Config): Error[] {
  return READERS.flatMap((read) => {
    try {
      read(config);
      return [];
    } catch (error) {
      return [error as Error];
    }
  });
}

function typeErrors(node: Node, known: Node, path: Path): ConfigError[] {
  if (node === known) return [];
  if (node.kind === "object" && isSection(known)) {
    return [...known.fields].flatMap(([key, child]) =>
      typeErrors(node.fields.get(key) ?? child, child, [...path, key])
    );
  }
  const type = typeShownBy(known), words = ALSO_ACCEPTED.get(formatPath(path)) ?? [];
  if (!type || words.includes(STRING.read(node)?.toLowerCase() ?? "")) return [];
  const value = type.read(node);
  if (value === undefined) return [mismatch(node, path, [type.expected, ...words].join(", or "))];
  return type === DURATION && (value as number) < 0 ? [mismatch(node, path, "a duration that is not negative")] : [];
}

function typeShownBy(known: Node): ValueType<unknown> | undefined {
  if (known.kind === "scalar" && known.value === null) return undefined;
  const types: ValueType<unknown>[] = [OBJECT, LIST, NUMBER, BOOLEAN, DURATION, BYTES, STRING];
  return types.find((type) => type.read(known) !== undefined);
}
