/** Bounds on input, far above real files. docs/configuration.md states them. */
export const LIMITS = {
  /** Of a file or a text, together with all that it includes. */
  bytes: 16 * 1024 * 1024,
  nesting: 100,
  includeDepth: 32,
  includedFiles: 1000,
  /** Substitutions and enclosing values that wait on one another. */
  substitutionDepth: 1000,
  /** With substitutions and aliases written out. Ten characters of text count as one value. */
  values: 5_000_000,
  /** Copied by the `<<` keys of one YAML file. */
  yamlMergedKeys: 100_000,
} as const;

export const TOO_LARGE = `it is larger than the limit of ${LIMITS.bytes / 1024 / 1024} MiB, includes counted`;
export const TOO_DEEP = `it is nested deeper than the limit of ${LIMITS.nesting} levels`;
export const TOO_MANY_VALUES = `it expands past the limit of ${LIMITS.values / 1e6} million values, ` +
  `or ${LIMITS.values / 1e5} million characters`;
