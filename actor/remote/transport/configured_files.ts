import { readFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { mayRead } from "../../../conf/host.ts";
import { optionalString } from "../../../conf/internal.ts";
import type { Config } from "../../../conf/mod.ts";
import { errorCode } from "./transport.ts";

/** Certificates and a key, as PEM text. Each field gives what its file holds now. */
export interface TlsMaterial {
  readonly cert?: string;
  readonly key?: string;
  readonly ca?: string;
}

/** Whether `text` is safe to show as a file's name. It could also be the key or the seed that belongs in the file. */
function looksLikeFile(text: string): boolean {
  return /^[^\p{C}]{1,300}\.[a-z]{2,5}$/u.test(text) && !/-----|[\w+=-]{48}/.test(text);
}

/**
 * Reads the file that `path` names; undefined where that is null. The result gives the file's present text, or its
 * last one if it cannot be read just then.
 */
export async function followConfiguredFile(config: Config, path: string): Promise<(() => string) | undefined> {
  const file = optionalString(config, path);
  if (file === undefined) return undefined;
  const fail = (why: string): Error => new Error(`Cannot read ${path}, set at ${config.origin(path)}: ${why}`);
  const hint = "The setting is the name of a file, not its contents";
  if (!mayRead(file)) {
    throw fail(looksLikeFile(file) ? `it needs --allow-read=${file}` : `it needs --allow-read. ${hint}`);
  }
  // The runtime's error is not passed on, since it quotes the name.
  let text = await readFile(file, "utf8").catch((error) => {
    const code = errorCode(error) === "ENOENT"
      ? "there is no such file"
      : String(errorCode(error) ?? "it is unreadable");
    throw fail(looksLikeFile(file) ? `${code}: ${file}` : `${code}. ${hint}`);
  });
  return () => {
    try {
      return text = readFileSync(file, "utf8") || text;
    } catch {
      return text;
    }
  };
}

/** Reads the files of a `tls` section. Files that are named while it is off are an error, not a silent downgrade. */
export async function readTls(config: Config, section: string): Promise<TlsMaterial | undefined> {
  const paths = ["cert-file", "key-file", "ca-file"].map((key) => `${section}.${key}`);
  if (!config.getBoolean(`${section}.enabled`)) {
    const stray = paths.find((path) => config.hasPath(path));
    if (stray === undefined) return undefined;
    throw new Error(`Cannot use ${stray} while ${section}.enabled is off: turn it on, or set the file to null`);
  }
  const cert = await followConfiguredFile(config, paths[0]);
  const key = await followConfiguredFile(config, paths[1]);
  const ca = await followConfiguredFile(config, paths[2]);
  return {
    get cert() {
      return cert?.();
    },
    get key() {
      return key?.();
    },
    get ca() {
      return ca?.();
    },
  };
}
