// The table of every config key, made from the comments in conf/defaults/.
import { DEFAULTS_TEXT, defaultsTree } from "../../conf/defaults.ts";
import { renderInline } from "../../conf/hocon/render.ts";
import { formatPath, leavesOf } from "../../conf/tree.ts";

/** The page that holds the table, after its introduction. */
export const KEYS_PAGE = new URL("../../docs/config-keys.md", import.meta.url);

const INTRODUCTION = `# Every config key

These are Troupe's own keys, with their defaults. [Configuration](configuration.md) says how to set them, and
\`troupe config --defaults\` prints the same list as HOCON.
`;

export interface ConfigKey {
  readonly key: string;
  readonly value: string;
  /** The comment directly above the key; empty if there is none. */
  readonly meaning: string;
}

export function configKeys(): ConfigKey[] {
  const lines = DEFAULTS_TEXT.split("\n").map((line) => line.trim());
  return Array.from(leavesOf(defaultsTree()), ([path, node]) => {
    const above = lines.slice(0, node.origin.line! - 1);
    const comment = above.slice(above.findLastIndex((line) => !line.startsWith("#")) + 1);
    const meaning = comment.map((line) => line.slice(1).trim()).join(" ");
    return { key: formatPath(path), value: renderInline(node), meaning };
  });
}

/** The whole page, with a table for each section of the config. */
export function keysPage(): string {
  const sections = Map.groupBy(configKeys(), ({ key }) => key.includes(".") ? key.split(".")[0] : "Top level");
  const tables = [...sections].map(([section, keys]) =>
    `\n## ${section}\n\n<!-- deno-fmt-ignore -->\n| key | default | meaning |\n| --- | --- | --- |\n` +
    keys.map(({ key, value, meaning }) => `| \`${key}\` | \`${value}\` | ${meaning.replace(/[|<*]/g, "\\$&")} |\n`)
      .join("")
  );
  return INTRODUCTION + tables.join("");
}
