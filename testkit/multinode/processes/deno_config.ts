import { readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { type Flag, isVisible } from "./command_line.ts";
import { PATH_KINDS, PERMISSION_KINDS } from "./permissions.ts";

type Scopes = boolean | string[] | undefined;
type PermissionSet = Record<string, Scopes | { allow?: Scopes; deny?: Scopes; ignore?: Scopes }>;

interface DenoConfig {
  permissions?: Record<string, PermissionSet>;
  test?: { permissions?: string | PermissionSet };
}

/** `folder`, and each folder above it. */
export function foldersUpFrom(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...foldersUpFrom(dirname(folder))];
}

/** The config file that `deno test` uses. It looks from the working directory, where `deno run` looks from the script. */
export function findDenoConfig(flags: readonly Flag[]): string | undefined {
  if (flags.some(({ name }) => name === "no-config")) return undefined;
  const given = flags.findLast(({ name }) => name === "config")?.value;
  if (given !== undefined) return resolve(given);
  return foldersUpFrom(Deno.cwd())
    .flatMap((folder) => [join(folder, "deno.json"), join(folder, "deno.jsonc")])
    .find(isVisible);
}

function parseJsonWithComments(text: string): DenoConfig {
  const keepStrings = (_: string, string: string | undefined): string => string ?? "";
  return JSON.parse(
    text.replace(/("(?:[^"\\]|\\.)*")|\/\/.*|\/\*[^]*?\*\//g, keepStrings)
      .replace(/("(?:[^"\\]|\\.)*")|,(?=\s*[}\]])/g, keepStrings).trim() || "{}",
  );
}

/**
 * The scoped entries of the permission set that `-P` chose, spelled as flags. Undefined when the set cannot be read.
 * A workspace's member may take its set from a config file further up, which is not looked for.
 */
export function permissionSetFlags(file: string | undefined, name: string | undefined): Flag[] | undefined {
  if (file === undefined || !isVisible(file)) return undefined;
  const config = parseJsonWithComments(readFileSync(file, "utf8"));
  const chosen = name || (config.test?.permissions ?? "default");
  const set = typeof chosen === "string" ? config.permissions?.[chosen] : chosen;
  return set && PERMISSION_KINDS.flatMap((kind) => {
    const entry = set[kind];
    const lists = typeof entry === "object" && !Array.isArray(entry) ? entry : { allow: entry };
    const locate = (scope: string): string =>
      PATH_KINDS.includes(kind) || (kind === "run" && /[/\\]/.test(scope)) ? resolve(dirname(file), scope) : scope;
    return Object.entries(lists).flatMap(([verb, scopes]) =>
      Array.isArray(scopes)
        ? scopes.map((scope) => ({ name: `${verb}-${kind}`, value: locate(scope).replaceAll(",", ",,") }))
        : []
    );
  });
}
