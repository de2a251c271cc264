import { readFileSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { type Flag, isVisible } from "./command_line.ts";
import { PATH_KINDS, PERMISSION_KINDS } from "./permissions.ts";

type Scopes = boolean | string[] | undefined;
type PermissionSet = Record<string, Scopes | { allow?: Scopes; deny?: Scopes; ignore?: Scopes }>;

/** The parts of a deno.json or a package.json that matter here. */
export interface DenoConfig {
  workspace?: string[] | { members?: string[] };
  workspaces?: string[] | { packages?: string[] };
  links?: string[];
  /** The earlier name of `links`. */
  patch?: string[];
  imports?: Record<string, unknown>;
  permissions?: Record<string, PermissionSet>;
  test?: { permissions?: string | PermissionSet };
}

/** `folder`, and each folder above it. */
export function foldersUpFrom(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...foldersUpFrom(dirname(folder))];
}

export function isWithin(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return !isAbsolute(way) && way.split(sep)[0] !== "..";
}

const MANIFESTS = ["deno.json", "deno.jsonc", "package.json"];

/** The file that makes `folder` a project or a package, if it has one. */
export function manifestIn(folder: string): string | undefined {
  return MANIFESTS.map((name) => join(folder, name)).find(isVisible);
}

/** The root of the workspace that has `folder` as a member, if there is one. */
export function workspaceOf(folder: string): string | undefined {
  return foldersUpFrom(folder).slice(1).find((root) =>
    MANIFESTS.some((name) => {
      const { workspace, workspaces = workspace } = readDenoConfig(join(root, name));
      const members: unknown[] = Array.isArray(workspaces) ? workspaces : Object.values(workspaces ?? {}).flat();
      return members.some((member) => typeof member === "string" && globOf(resolve(root, member)).test(folder));
    })
  );
}

function globOf(pattern: string): RegExp {
  const source = pattern.replace(
    /\*\*|[^\w]/g,
    (part) => part === "**" ? ".*" : part === "*" ? "[^/\\\\]*" : `\\${part}`,
  );
  return new RegExp(`^${source}$`);
}

/** Empty for a file that is missing, or that the test may not read. */
export function readDenoConfig(file: string | undefined): DenoConfig {
  try {
    return file !== undefined && isVisible(file) ? parseJsonWithComments(readFileSync(file, "utf8")) ?? {} : {};
  } catch {
    return {}; // Deno has already read the files that the test depends on, so this one is unrelated.
  }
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
 * A workspace's member may take its set from the workspace's root.
 */
export function permissionSetFlags(file: string | undefined, name: string | undefined): Flag[] | undefined {
  if (file === undefined || !isVisible(file)) return undefined;
  const config = readDenoConfig(file);
  const chosen = name || (config.test?.permissions ?? "default");
  const set = typeof chosen === "string" ? config.permissions?.[chosen] : chosen;
  if (set === undefined) {
    const workspace = workspaceOf(dirname(file));
    return workspace === undefined
      ? undefined
      : permissionSetFlags(manifestIn(workspace), name || config.test?.permissions as string);
  }
  return PERMISSION_KINDS.flatMap((kind) => {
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
