import { readFile } from "node:fs/promises";
import { mayRead } from "../../../conf/host.ts";
import { optionalString } from "../../../conf/internal.ts";
import type { Config } from "../../../conf/mod.ts";
import { errorMessage } from "../../errors.ts";

/** Certificates and a key, as PEM text. */
export interface TlsMaterial {
  readonly cert?: string;
  readonly key?: string;
  readonly ca?: string;
}

/** The text of the file that `path` names, or undefined where it is null. */
export async function readConfiguredFile(config: Config, path: string): Promise<string | undefined> {
  const file = optionalString(config, path);
  if (file === undefined) return undefined;
  try {
    if (!mayRead(file)) throw new Error(`it needs --allow-read=${file}`);
    return await readFile(file, "utf8");
  } catch (cause) {
    throw new Error(`Cannot read ${path}, set at ${config.origin(path)}: ${errorMessage(cause)}`, { cause });
  }
}

/** Reads the files of a `tls` section. Files that are named while it is off are an error, not a silent downgrade. */
export async function readTls(config: Config, section: string): Promise<TlsMaterial | undefined> {
  const paths = ["cert-file", "key-file", "ca-file"].map((key) => `${section}.${key}`);
  if (!config.getBoolean(`${section}.enabled`)) {
    const stray = paths.find((path) => config.hasPath(path));
    if (stray === undefined) return undefined;
    throw new Error(`Cannot use ${stray} while ${section}.enabled is off: turn it on, or set the file to null`);
  }
  const cert = await readConfiguredFile(config, paths[0]);
  const key = await readConfiguredFile(config, paths[1]);
  return { cert, key, ca: await readConfiguredFile(config, paths[2]) };
}
