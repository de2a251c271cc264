// What libpq's TLS options mean. The files are read for each new connection, so renewed ones are picked up.
import { createPrivateKey } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import type { ConnectionOptions } from "node:tls";
import { mayRead } from "../../../conf/host.ts";
import type { Permission } from "../permissions.ts";
import type { Options } from "./options.ts";

const DEFAULT_FILES = { sslrootcert: "root.crt", sslcert: "postgresql.crt", sslkey: "postgresql.key" };
const FILE_OPTIONS = Object.keys(DEFAULT_FILES) as (keyof typeof DEFAULT_FILES)[];

type Mode = "disable" | "allow" | "prefer" | "require" | "verify-ca" | "verify-full";

function modeOf(options: Options): Mode {
  const mode = options.get("sslmode");
  if (options.get("sslrootcert") === "system" || mode === "true") return "verify-full";
  if (mode !== undefined) return mode === "false" ? "disable" : mode as Mode;
  const uriNamesFile = FILE_OPTIONS.some((name) => options.get(name) !== undefined && options.source(name) === name);
  return uriNamesFile || options.get("requiressl") === "1" ? "require" : "prefer";
}

/** For each attempt to make on a TCP host, in order, whether it uses TLS. */
export function tlsAttempts(options: Options): boolean[] {
  const mode = modeOf(options);
  const attempts = mode === "disable" ? [false] : mode === "allow" ? [false, true] : [true];
  if (mode === "prefer") attempts.push(false);
  if (options.get("sslnegotiation") === "direct" && attempts.includes(false)) {
    throw new Error("sslnegotiation=direct needs sslmode=require or stricter");
  }
  return attempts;
}

function namedFile(options: Options, name: keyof typeof DEFAULT_FILES): string | undefined {
  const path = options.get(name);
  if (path !== undefined && /-----|\n|^[^]{1024}/.test(path)) {
    throw new Error(`${options.source(name)} must be the path of a file, and not its contents`);
  }
  return name === "sslrootcert" && path === "system" ? undefined : path;
}

export function tlsPermissions(options: Options): Permission[] {
  const paths = modeOf(options) === "disable" ? [] : FILE_OPTIONS.flatMap((name) => namedFile(options, name) ?? []);
  return paths.map((path) => [{ name: "read", path }, `--allow-read=${path}`]);
}

/** A file in libpq's own folder, if it is there and may be read. */
function defaultFile(name: string): string | undefined {
  const path = join(homedir(), ".postgresql", name);
  return mayRead(path) && existsSync(path) ? path : undefined;
}

function readFile(options: Options, name: keyof typeof DEFAULT_FILES): string | undefined {
  const path = namedFile(options, name) ?? defaultFile(DEFAULT_FILES[name]);
  let text: string | undefined;
  try {
    text = path && readFileSync(path, "utf8");
  } catch (error) {
    throw new Error(`the file that ${options.source(name)} names cannot be read (${Object(error).code})`);
  }
  if (text?.includes("-----BEGIN") === false) throw new Error(`the file of ${options.source(name)} is not in PEM form`);
  return text;
}

function clientIdentity(options: Options): { cert?: string; key?: string } {
  const cert = options.get("sslcertmode") === "disable" ? undefined : readFile(options, "sslcert");
  if (cert === undefined) return {};
  const key = readFile(options, "sslkey");
  if (key === undefined) throw new Error("the client's certificate has no key: set sslkey");
  if (!key.includes("ENCRYPTED")) return { cert, key };
  try {
    const decrypted = createPrivateKey({ key, passphrase: options.get("sslpassword") ?? "" });
    return { cert, key: decrypted.export({ type: "pkcs8", format: "pem" }) as string };
  } catch {
    throw new Error("the client's key is encrypted, and sslpassword does not open it");
  }
}

/** The options of `tls.connect` for the server named `host`. */
export function tlsOptions(options: Options, host: string): ConnectionOptions & { ca?: string } {
  const mode = modeOf(options);
  const ca = options.get("sslrootcert") === "system" ? undefined : readFile(options, "sslrootcert");
  if (ca !== undefined && defaultFile("root.crl") !== undefined) {
    throw new Error("revocation lists are not supported, and ~/.postgresql/root.crl is one");
  }
  // Anyone can get a certificate from a public authority, so with those the name is checked under verify-ca too.
  const checksName = mode === "verify-full" || (mode === "verify-ca" && ca === undefined);
  return {
    host,
    ...(/^[\d.]+$|:/.test(host) ? {} : { servername: host }),
    ...(ca === undefined ? {} : { ca }),
    ...clientIdentity(options),
    ...(checksName ? {} : { checkServerIdentity: () => undefined }),
    rejectUnauthorized: checksName || ca !== undefined,
    minVersion: options.get("ssl_min_protocol_version") === "TLSv1.3" ? "TLSv1.3" : "TLSv1.2",
    maxVersion: options.get("ssl_max_protocol_version") === "TLSv1.2" ? "TLSv1.2" : "TLSv1.3",
  };
}
