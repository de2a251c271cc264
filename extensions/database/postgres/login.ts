import { createHash } from "node:crypto";
import { readFileSync, statSync } from "node:fs";
import { homedir, userInfo } from "node:os";
import { join } from "node:path";
import process from "node:process";
import scram from "pg/lib/crypto/sasl.js";
import { mayRead, readEnv } from "../../../conf/host.ts";
import type { Endpoint, Options } from "./options.ts";
import { connectionError, type Message, type Wire } from "./wire.ts";

const METHODS: Record<string, string> = {
  authenticationOk: "none",
  authenticationCleartextPassword: "password",
  authenticationMD5Password: "md5",
  authenticationSASL: "scram-sha-256",
};

function accountName(): string {
  try {
    return userInfo().username;
  } catch {
    return readEnv("USER") ?? readEnv("USERNAME") ?? ""; // the account has no name, as in some containers
  }
}

/** The lines of libpq's password file. It is ignored if others can read it. */
function passwordLines(options: Options): string[] {
  const isWindows = process.platform === "win32";
  const path = options.get("passfile") ??
    (isWindows ? join(readEnv("APPDATA") ?? "", "postgresql", "pgpass.conf") : join(homedir(), ".pgpass"));
  try {
    return mayRead(path) && (isWindows || (statSync(path).mode & 0o077) === 0)
      ? readFileSync(path, "utf8").split(/\r?\n/)
      : [];
  } catch {
    return [];
  }
}

function findPassword(options: Options, { host, port, address }: Endpoint, database: string, user: string): string {
  const given = options.get("password");
  if (given !== undefined) return given;
  const wanted = ["path" in address ? [host, "localhost"] : [host], [String(port)], [database], [user]];
  const unescape = (field: string): string => field.replace(/\\(.)/g, "$1");
  for (const line of passwordLines(options)) {
    const fields = line.match(/(?<=^|(?<!\\)(?:\\\\)*:)(?:\\.|[^:])*/g)!;
    if (line.startsWith("#") || fields.length < 5) continue;
    if (wanted.every((names, at) => fields[at] === "*" || names.includes(unescape(fields[at])))) {
      return unescape(fields.slice(4).join(":"));
    }
  }
  throw connectionError("the server asks for a password, and there is none in the URI or PGPASSWORD", "28P01");
}

/** Throws unless the options allow a login by `method`. It is called before any password is sent. */
function checkMethod(options: Options, method: string, canBind: boolean): void {
  const listed = options.get("require_auth")?.split(/, ?/);
  if (listed && (listed[0].startsWith("!") ? listed.includes(`!${method}`) : !listed.includes(method))) {
    throw connectionError(
      `the server's login method is "${method}", which require_auth forbids`,
      "AUTH_METHOD_REFUSED",
    );
  }
  if (options.get("channel_binding") === "require" && !canBind) {
    throw connectionError("channel_binding is require, and the server does not offer it", "CHANNEL_BINDING_REQUIRED");
  }
}

async function expect(wire: Wire, ...names: string[]): Promise<Message> {
  const [message] = await wire.receive();
  if (message instanceof Error) throw message;
  if (names.includes(message.name)) return message;
  throw connectionError(`the server sent ${message.name} in the middle of the login`, "PROTOCOL");
}

function md5(...parts: (string | Uint8Array)[]): string {
  return parts.reduce((hash, part) => hash.update(part), createHash("md5")).digest("hex");
}

async function authenticate(wire: Wire, options: Options, user: string, getPassword: () => string): Promise<void> {
  const request = await expect(wire, ...Object.keys(METHODS)), method = METHODS[request.name];
  const socket = options.get("channel_binding") === "disable" ? undefined : wire.tlsSocket;
  checkMethod(options, method, socket !== undefined && request.mechanisms?.includes("SCRAM-SHA-256-PLUS"));
  if (method === "none") return;
  const password = getPassword();
  if (method === "scram-sha-256") {
    const session = scram.startSession(request.mechanisms, socket);
    wire.send((sender) => sender.sendSASLInitialResponseMessage(session.mechanism, session.response));
    await scram.continueSession(session, password, (await expect(wire, "authenticationSASLContinue")).data, socket);
    wire.send((sender) => sender.sendSCRAMClientFinalMessage(session.response));
    scram.finalizeSession(session, (await expect(wire, "authenticationSASLFinal")).data);
  } else {
    wire.send((sender) =>
      sender.password(method === "md5" ? `md5${md5(md5(password, user), request.salt)}` : password)
    );
  }
  await expect(wire, "authenticationOk");
}

/** Logs in on a wire that has connected. */
export async function logIn(wire: Wire, options: Options, endpoint: Endpoint): Promise<void> {
  const user = options.get("user") ?? accountName(), database = options.get("dbname") ?? user;
  wire.send((sender) =>
    sender.startup({
      user,
      database,
      application_name: options.get("application_name") ?? options.get("fallback_application_name") ?? "troupe",
      ...options.get("options") === undefined ? {} : { options: options.get("options") },
      ...options.serverSettings,
    })
  );
  await authenticate(wire, options, user, () => findPassword(options, endpoint, database, user));
  const last = (await wire.receive("readyForQuery", "error")).at(-1);
  if (last instanceof Error) throw last;
}
