import path from "node:path";
import { ConfigError } from "../error.ts";
import { absolutePath, displayPath } from "../formats/files.ts";
import type { Reader } from "../formats/reader.ts";
import { mayRead, mayReadEnv, readAllEnv, readArgs, readEnv } from "../host.ts";
import { Origin } from "../origin.ts";
import type { Layer } from "./layer.ts";
import { argumentLayers, environmentLayers } from "./overrides.ts";

/** The options that choose the outer layers. A file, profile or argument given here applies even without `ambient`. */
export interface OuterLayerOptions {
  readonly ambient: boolean;
  readonly configFile?: string | URL;
  readonly profile?: string;
  readonly args?: readonly string[];
}

export interface OuterLayers {
  readonly layers: Layer[];
  /** The profile that was applied. */
  readonly profile: string | undefined;
  /** The sources that could not be read for lack of a Deno permission, by the flag that grants it. */
  readonly hidden: Map<string, string>;
}

/** The layers from outside the program: the application's file, the profile, the environment and the arguments. */
export function readOuterLayers(reader: Reader, given: OuterLayerOptions): OuterLayers {
  const { ambient } = given, hidden = new Map<string, string>(), layers: Layer[] = [];
  const env = ambient ? readAllEnv() : {};
  if (!env) {
    const unread = ["CI", "TROUPE_PROFILE", "TROUPE_CONFIG_FILE"].filter((name) => !mayReadEnv(name));
    hidden.set("--allow-env", `the variables ${[...unread, "CONFIG_FORCE_*"].join(", ")}`);
  }
  const variable = (name: string) => (env ? env[name] : readEnv(name)) || undefined;

  const named = given.configFile ?? variable("TROUPE_CONFIG_FILE");
  const namedAt = given.configFile === undefined && named
    ? new Origin({ name: "environment variable TROUPE_CONFIG_FILE" })
    : undefined;
  const file = named === undefined ? undefined : absolutePath(named, namedAt);
  const folder = file === undefined ? "conf" : path.dirname(file);

  /** The files called `name` in the folder, or `undefined` if a missing permission may be hiding them. */
  function discover(name: string): string[] | undefined {
    if (mayRead(folder)) return reader.filesNamed(path.resolve(folder, name));
    const allowed = reader.extensions.filter((extension) => mayRead(path.join(folder, `${name}.${extension}`)));
    if (allowed.length > 0) return reader.filesNamed(path.resolve(folder, name), allowed);
    const shown = file === undefined ? folder : displayPath(folder);
    hidden.set(`--allow-read=${shown}`, `config files in ${shown}`);
  }

  const applicationFiles = file !== undefined ? [file] : ambient ? discover("application") ?? [] : [];
  for (const one of applicationFiles) layers.push({ kind: "application", file: one, root: reader.file(one, namedAt) });

  const chosen = given.profile ?? variable("TROUPE_PROFILE");
  const profile = chosen ?? (/^(?:0|false|no|off)$/i.test(variable("CI") ?? "0") ? undefined : "ci");
  if (profile !== undefined && !/^[^/\\\0]+$/.test(profile)) {
    throw new ConfigError(
      `Cannot use profile ${JSON.stringify(profile)}: expected a name such as "staging", not a path`,
    );
  }
  const profileFiles = profile === undefined ? undefined : discover(profile);
  if (chosen !== undefined && profileFiles?.length === 0) {
    const wanted = `${displayPath(path.resolve(folder, chosen))}.{${[...reader.extensions].reverse()}}`;
    const by = given.profile === undefined ? ", which TROUPE_PROFILE names" : "";
    throw new ConfigError(`Cannot use profile ${JSON.stringify(chosen)}${by}: there is no ${wanted}`);
  }
  for (const one of profileFiles ?? []) {
    if (!applicationFiles.includes(one)) layers.push({ kind: "profile", file: one, root: reader.file(one) });
  }

  layers.push(...environmentLayers(env ?? {}), ...argumentLayers(given.args ?? (ambient ? readArgs() : [])));
  return { layers, profile: profileFiles?.length ? profile : undefined, hidden };
}
