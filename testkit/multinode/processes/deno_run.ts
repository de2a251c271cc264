import { dirname, isAbsolute, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { readEnv } from "../../../conf/host.ts";
import { type Flag, mayRun, ownFlags, parseFlags, spell } from "./command_line.ts";
import { findDenoConfig, foldersUpFrom, isWithin, permissionSetFlags, workspaceOf } from "./deno_config.ts";
import { isPermissionFlag, type KnownPermissions, permissionFlags } from "./permissions.ts";
import { NODE_ARGUMENT } from "./wire.ts";

/** The flags that decide how modules are found and run. */
const INHERITED =
  /^(?:no-config|import-map|no-remote|no-npm|node-modules-.*|vendor|lock|no-lock|frozen.*|cert|unsafely-.*|cached-only|location|v8-flags|seed|preload|import|require|conditions|unstable.*|env-file|ext|min-dep-age)$/;
const NAMES_A_FILE = /^(?:import-map|lock|cert|preload|import|require|env-file)$/;

/** The hosts that Deno allows imports from by default. An --allow-import with hosts replaces this list. */
const USUAL_IMPORT_HOSTS = [
  "jsr.io",
  "deno.land",
  "esm.sh",
  "raw.esm.sh",
  "cdn.jsdelivr.net",
  "raw.githubusercontent.com",
  "gist.githubusercontent.com",
].map((host) => `${host}:443`);

/** The variables that choose a system's config files. */
export const CONFIG_VARIABLES: readonly string[] = ["CI", "TROUPE_PROFILE", "TROUPE_CONFIG_FILE"];

/** How a node's `deno` is called. */
export interface DenoRun {
  /** Paths within `root` are relative to the working directory, so they also hold in a copy of the project. */
  readonly args: readonly string[];
  /** The project's folder. For a member of a workspace, that is the workspace's. */
  readonly root: string;
  readonly configFile: string | undefined;
  /** Advice for when a node fails with `text`, if the way it was started may be the cause. */
  adviceFor(text: string): string | undefined;
}

/** `path` as seen from the working directory, if it lies within `root`. */
export function portablePath(root: string, path: string): string {
  if (!isWithin(root, resolve(path))) return path;
  const way = relative(Deno.cwd(), resolve(path)).replaceAll(sep, "/");
  return /^\.\.(?:\/|$)/.test(way) ? way : `./${way}`;
}

/** The `deno` on this machine. */
export function localDeno(): string {
  const program = [Deno.execPath(), "deno"].find(mayRun);
  if (program !== undefined) return program;
  throw new Error(
    "Cannot start the nodes' processes: that needs --allow-run=deno. To run the spec in this process, " +
      "add -- -Dmultinode.mode=simulated",
  );
}

/** Runs the module at `url` as the test's own `deno` would. `hosts` are those that the nodes listen on. */
export async function denoRun(url: string, extraArgs: readonly string[], hosts: readonly string[]): Promise<DenoRun> {
  const own = await ownFlags(), extra = parseFlags(extraArgs), all = [...own ?? [], ...extra];
  const configFile = findDenoConfig(all), cwd = Deno.cwd();
  const folder = configFile !== undefined && isWithin(dirname(configFile), cwd) ? dirname(configFile) : cwd;
  const root = workspaceOf(folder) ?? folder;
  const spellPath = (path: string): string => portablePath(root, path);

  const setFlag = own?.find(({ name }) => name === "permission-set");
  const set = setFlag !== undefined || own === undefined ? permissionSetFlags(configFile, setFlag?.value) : [];
  const permissions = permissionFlags({
    flags: [...all, ...set ?? []],
    areComplete: own !== undefined && set !== undefined,
    guesses: guessScopes(url, hosts),
    spellPath,
  });

  const inherited = (own ?? []).filter(({ name }) => INHERITED.test(name) && !extra.some((one) => one.name === name));
  const added = extra.filter((flag) => !isPermissionFlag(flag) && flag.name !== "config" && flag.name !== "no-prompt");
  const locate = ({ name, value }: Flag): Flag => ({
    name,
    value: value !== undefined && NAMES_A_FILE.test(name) && isAbsolute(value) ? spellPath(value) : value,
  });
  const args = [
    "run",
    "--no-prompt",
    ...configFile === undefined ? [] : [`--config=${spellPath(configFile)}`],
    ...[...inherited, ...added].map(locate).map(spell),
    ...permissions,
    url.startsWith("file:") ? spellPath(fileURLToPath(url)) : url,
    NODE_ARGUMENT,
  ];
  return {
    args,
    root,
    configFile,
    adviceFor: (text) => adviceFor(text, permissions, own !== undefined && set !== undefined),
  };
}

function guessScopes(url: string, hosts: readonly string[]): KnownPermissions["guesses"] {
  const starts = [resolve("conf"), ...url.startsWith("file:") ? [dirname(fileURLToPath(url))] : []];
  const paths = [...starts.flatMap(foldersUpFrom), readEnv("TMPDIR") ?? "/tmp"];
  const served = [url, import.meta.url].map((one) => new URL(one)).filter(({ host }) => host !== "");
  return {
    read: paths,
    write: paths,
    net: [...hosts, "127.0.0.1", "localhost"],
    import: [...USUAL_IMPORT_HOSTS, ...served.map(({ host }) => host)],
    env: CONFIG_VARIABLES,
    run: ["deno", Deno.execPath()],
  };
}

function adviceFor(text: string, permissions: readonly string[], knowsFlags: boolean): string | undefined {
  const unknownFlags =
    "The test could not see all of its own flags, which needs --allow-run=ps and, with -P, permission " +
    "to read the config file. Allow that, or repeat the flag in multinode.deno-args.";
  if (!/Requires \w+ access/.test(text)) {
    return !knowsFlags && /import map|not a dependency/.test(text) ? unknownFlags : undefined;
  }
  const given = permissions.filter((flag) => !flag.startsWith("--allow-import=")).join(" ");
  return `The nodes get no more than the test's permissions, and ran with ${given}.${
    knowsFlags ? "" : ` ${unknownFlags}`
  }`;
}
