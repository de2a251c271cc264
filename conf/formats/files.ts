import fs from "node:fs";
import path from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { ConfigError, shorten } from "../error.ts";
import { mayRead } from "../host.ts";
import { TOO_LARGE } from "../limits.ts";
import type { Origin } from "../origin.ts";
import { maskSecrets } from "../secrets.ts";
import { decodeText } from "./decode.ts";

const REASONS: Record<string, string | undefined> = {
  ENOENT: "it does not exist",
  ENOTDIR: "it does not exist",
  EACCES: "the operating system denies access to it",
};

/** The absolute path of a path or a `file:` URL. */
export function absolutePath(file: string | URL, namedAt?: Origin, folder = "."): string {
  const name = String(file);
  if (name === "" || name.includes("\0")) throw unreadable(JSON.stringify(name), "that is no file name", namedAt);
  if (!/^(?:file:|[a-z][a-z\d+.-]+:\/\/)/i.test(name)) return path.resolve(folder, name);
  try {
    return fileURLToPath(name);
  } catch {
    throw unreadable(name, "config is read from local files only, not from a URL", namedAt);
  }
}

/** A path as messages show it: relative if it is under the working directory. */
export function displayPath(file: string): string {
  const folder = process.cwd() + path.sep;
  return file.startsWith(folder) ? file.slice(folder.length) : file;
}

export function unreadable(name: string, why: string, namedAt?: Origin): ConfigError {
  const place = namedAt ? ` (named at ${namedAt.exact()})` : "";
  // The name may be config text or a secret that was passed in place of a path.
  const shown = shorten(maskSecrets(name).replace(/\n[^]*/, "…"), 500);
  return new ConfigError(`Cannot read config file ${shown}${place}: ${why}`, { origin: namedAt });
}

/** The size of a file; `undefined` if nothing is there, or only a folder. */
export function sizeOfFile(file: string, namedAt?: Origin): number | undefined {
  const stats = access(file, namedAt, () => fs.statSync(file, { throwIfNoEntry: false }), true);
  if (stats === undefined || stats.isDirectory()) return undefined;
  if (!stats.isFile()) throw unreadable(displayPath(file), "it is not a regular file", namedAt);
  return stats.size;
}

/** The names in a folder, none if it is missing; `undefined` if Deno does not allow listing it. */
export function namesIn(folder: string, namedAt?: Origin): string[] | undefined {
  if (!mayRead(folder)) return undefined;
  return (fs.existsSync(folder) && access(folder, namedAt, () => fs.readdirSync(folder), true)) || [];
}

export function readText(file: string, mostBytes: number, namedAt?: Origin): string {
  const refuse = (why: string) => unreadable(displayPath(file), why, namedAt);
  const size = sizeOfFile(file, namedAt);
  if (size === undefined) throw refuse(fs.existsSync(file) ? "it is a folder" : "it does not exist");
  if (size > mostBytes) throw refuse(TOO_LARGE);
  const bytes = access(file, namedAt, () => fs.readFileSync(file))!;
  return decodeText(bytes, (line) => refuse(`line ${line} is not UTF-8, UTF-16 or Windows-1252. Save it as UTF-8`));
}

function access<T>(file: string, namedAt: Origin | undefined, read: () => T, mayBeMissing = false): T | undefined {
  if (!mayRead(file)) {
    throw unreadable(displayPath(file), `that needs --allow-read=${displayPath(path.dirname(file))}`, namedAt);
  }
  try {
    return read();
  } catch (error) {
    const { code = "", message } = error as Error & { code?: string };
    if (mayBeMissing && (code === "ENOENT" || code === "ENOTDIR")) return undefined;
    throw unreadable(displayPath(file), REASONS[code] ?? message, namedAt);
  }
}
