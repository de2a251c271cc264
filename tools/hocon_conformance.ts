/**
 * Runs folders of HOCON cases against the reader: `deno run -R tools/hocon_conformance.ts FOLDER...`
 *
 * A case is `NAME.conf` with `NAME.expected.json` beside it, at any depth, holding `{"value": …}` for the resolved
 * tree or `{"error": true}` for a file that must be refused.
 *
 * @module
 */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { Config, ConfigError } from "../conf/mod.ts";

/** The whole environment that the cases expect. A parser that reads the real one needs these set. */
export const CASE_ENV: Readonly<Record<string, string>> = { HOCON_CASE_FACTOR: "3", HOCON_CASE_HOST: "db.example.com" };

/** The files of the cases, by outcome. */
export interface Tally {
  right: string[];
  /** A wrong value, or an invalid file accepted. */
  wrong: string[];
  /** A valid file refused. */
  refused: { file: string; error: unknown }[];
}

/** Reads one file to a resolved plain value, or throws. */
export type ParseFile = (file: string) => unknown;

export const parseWithTroupe: ParseFile = async (file) =>
  (await Config.parseFile(file)).resolve({ env: CASE_ENV }).toObject();

/** Runs every case under `folders` through `parse`. */
export async function runConformance(folders: readonly string[], parse: ParseFile = parseWithTroupe): Promise<Tally> {
  const tally: Tally = { right: [], wrong: [], refused: [] };
  for (const expectedFile of folders.flatMap(expectedFilesIn)) {
    const file = expectedFile.replace(/\.expected\.json$/, ".conf");
    const expected = JSON.parse(readFileSync(expectedFile, "utf8"));
    try {
      const value = JSON.parse(JSON.stringify(await parse(file)) ?? "null");
      tally[!expected.error && isDeepStrictEqual(value, expected.value) ? "right" : "wrong"].push(file);
    } catch (error) {
      const crashed = parse === parseWithTroupe && !(error instanceof ConfigError);
      if (expected.error && !crashed) tally.right.push(file);
      else tally.refused.push({ file, error });
    }
  }
  return tally;
}

function expectedFilesIn(folder: string): string[] {
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" });
  return names.filter((name) => name.endsWith(".expected.json")).sort().map((name) => join(folder, name));
}

if (import.meta.main) {
  const { right, wrong, refused } = await runConformance(Deno.args);
  for (const file of wrong) console.log(`wrong value: ${file}`);
  for (const { file, error } of refused) console.log(`refused: ${file}: ${error}`);
  const total = right.length + wrong.length + refused.length;
  console.log(`${right.length} of ${total} right, ${wrong.length} wrong, ${refused.length} refused`);
  if (total === 0) console.error("Cannot check conformance: found no cases. Usage: hocon_conformance.ts FOLDER...");
  Deno.exit(total > 0 && right.length === total ? 0 : 1);
}
