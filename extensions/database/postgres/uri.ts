/** What a PostgreSQL URI says. */
export interface PostgresTarget {
  readonly dialect: "postgres";
  /** Its parts and options, under libpq's names. They may hold a password. */
  readonly options: ReadonlyMap<string, string>;
}

export const URI_FORMS = '"sqlite::memory:", "sqlite:path" or "postgres://user:password@host:port/database"';

const HOST = /^(?:\[([\da-f:.]+)\]|([\w.%-]*))(?::(\d{0,5}))?$/i;

/** A "%" that starts no escape stands for itself. */
function percentDecode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** In these a "+" is itself, as for libpq. In the others it may come from `URLSearchParams`, and is a space. */
const KEEPS_PLUS = /^(?:user|password|dbname|host|passfile|ssl.*)$/;

function parseHost(text: string): { host: string; port: string } | undefined {
  const [isValid, ipv6, name, port = ""] = HOST.exec(text) ?? [];
  if (isValid === undefined || Number(port) > 65_535) return undefined;
  if (ipv6 !== undefined && !URL.canParse(`http://[${ipv6}]`)) return undefined;
  return { host: ipv6 ?? percentDecode(name), port };
}

/** Parses what follows `postgres://`. An error is a text that quotes nothing, as any part may be the password. */
export function parsePostgresUri(rest: string): PostgresTarget | string {
  const [, authority, path = "", query = ""] = /^([^/?]*)(?:\/([^?]*))?(?:\?(.*))?$/s.exec(rest)!;
  if (/[@#]/.test(path + query)) {
    return 'it has an "@" or "#" after the host; in a password or option, write / ? @ # as %2F %3F %40 %23';
  }
  const at = authority.lastIndexOf("@"), hosts = authority.slice(at + 1).split(",").map(parseHost);
  if (hosts.includes(undefined)) return `its host or port is not valid; write ${URI_FORMS}`;
  if (/[;&=\s]/.test(path)) return 'its database name has ";", "&", "=" or a space; options follow a "?"';
  const [, user, password = ""] = /^([^:]*)(?::(.*))?$/s.exec(authority.slice(0, Math.max(at, 0)))!;
  const options = new Map([
    ["user", percentDecode(user)],
    ["password", percentDecode(password)],
    ["dbname", percentDecode(path)],
    ["host", hosts.map((one) => one!.host).join()],
    ["port", hosts.some((one) => one!.port !== "") ? hosts.map((one) => one!.port).join() : ""],
  ]);
  for (const option of query.split("&").filter((option) => option !== "")) {
    const [, name, value] = /^([a-z_][\w.]*)=(.*)$/is.exec(option) ?? [];
    if (name === undefined) return 'an option after the "?" is not written name=value; in a value, write & as %26';
    options.set(name, percentDecode(KEEPS_PLUS.test(name) ? value : value.replaceAll("+", " ")));
  }
  // A NUL would end its value early in the start-up message, and make the rest another option.
  if ([...options.values()].some((value) => value.includes("\0"))) return "it has a NUL character, %00";
  return { dialect: "postgres", options: new Map([...options].filter(([, value]) => value !== "")) };
}
