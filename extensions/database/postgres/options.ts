// libpq's connection options, from the URI and the environment. A value is never quoted: it may be a misplaced secret.
import type { Strictness } from "../../../actor/events/strictness.ts";
import { readEnv } from "../../../conf/host.ts";

interface Rule {
  /** The environment variables that supply it, first one first. */
  readonly env?: readonly string[];
  /** The values that are accepted. An empty list refuses the option. */
  readonly values?: readonly string[] | RegExp;
}

const SECONDS = /^-?\d{1,6}$/;
const TLS_VERSIONS = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"];
const AUTH_METHOD = "(?:password|md5|gss|sspi|scram-sha-256|oauth|none)";

const RULES = {
  host: { env: ["PGHOST"] },
  hostaddr: { env: ["PGHOSTADDR"], values: /^[\da-f:.,]+$/i },
  port: { env: ["PGPORT"], values: /^\d{0,5}(?:,\d{0,5})*$/ },
  dbname: { env: ["PGDATABASE"] },
  user: { env: ["PGUSERNAME", "PGUSER"] },
  password: { env: ["PGPASSWORD"] },
  passfile: { env: ["PGPASSFILE"] },
  require_auth: {
    env: ["PGREQUIREAUTH", "PGREQUIRE_AUTH"],
    values: new RegExp(`^(!?)${AUTH_METHOD}(?:, ?\\1${AUTH_METHOD})*$`),
  },
  channel_binding: { env: ["PGCHANNELBINDING"], values: ["disable", "prefer", "require"] },
  connect_timeout: { env: ["PGCONNECT_TIMEOUT"], values: /^-?\d{1,6}(?:\.\d+)?$/ },
  client_encoding: { values: /^(?:utf-?8|unicode|auto)$/i },
  options: { env: ["PGOPTIONS"] },
  application_name: { env: ["PGAPPNAME"] },
  fallback_application_name: {},
  keepalives: { values: ["0", "1"] },
  keepalives_idle: { values: SECONDS },
  target_session_attrs: {
    env: ["PGTARGETSESSIONATTRS"],
    values: ["any", "read-write", "read-only", "primary", "standby", "prefer-standby"],
  },
  load_balance_hosts: { env: ["PGLOADBALANCEHOSTS"], values: ["disable", "random"] },
  sslmode: {
    env: ["PGSSLMODE", "PGSSL"],
    values: ["disable", "allow", "prefer", "require", "verify-ca", "verify-full", "true", "false"],
  },
  requiressl: { env: ["PGREQUIRESSL"], values: ["0", "1"] },
  sslnegotiation: { env: ["PGSSLNEGOTIATION"], values: ["postgres", "direct"] },
  sslrootcert: { env: ["PGSSLROOTCERT"] },
  sslcert: { env: ["PGSSLCERT"] },
  sslkey: { env: ["PGSSLKEY"] },
  sslpassword: {},
  sslcertmode: { env: ["PGSSLCERTMODE"], values: ["allow", "disable"] },
  ssl_min_protocol_version: { env: ["PGSSLMINPROTOCOLVERSION"], values: TLS_VERSIONS },
  ssl_max_protocol_version: { env: ["PGSSLMAXPROTOCOLVERSION"], values: TLS_VERSIONS.slice(2) },
  // Accepted only with a value that asks for nothing.
  sslsni: { env: ["PGSSLSNI"], values: ["1"] },
  sslcompression: { values: ["0"] },
  gssencmode: { env: ["PGGSSENCMODE"], values: ["disable", "prefer"] },
  gssdelegation: { values: ["0"] },
  replication: { values: ["0", "false", "off", "no"] },
  min_protocol_version: { values: ["3.0"] },
  // These matter only to what is never used: a login by GSSAPI, and a protocol after 3.0.
  krbsrvname: {},
  gsslib: {},
  max_protocol_version: {},
  // Refused.
  service: { env: ["PGSERVICE"], values: [] },
  sslcrl: { env: ["PGSSLCRL"], values: [] },
  sslcrldir: { env: ["PGSSLCRLDIR"], values: [] },
  requirepeer: { env: ["PGREQUIREPEER"], values: [] },
  sslkeylogfile: { values: [] },
  keepalives_interval: { values: [] },
  keepalives_count: { values: [] },
  scram_client_key: { values: [] },
  scram_server_key: { values: [] },
  oauth_issuer: { values: [] },
  oauth_client_id: { values: [] },
  oauth_client_secret: { values: [] },
  oauth_scope: { values: [] },
} as const satisfies Record<string, Rule>;

/** Options of the `postgres` package, which URIs written for Troupe 0.1 may have. */
const IGNORED = ("max min idle_timeout queue_timeout query_timeout cancel_timeout max_lifetime max_pipeline " +
  "scheduler backoff keep_alive prepare debug fetch_types infer publications slot").split(" ");

export type OptionName = keyof typeof RULES;

/** The options for connecting. */
export class Options {
  /** What the URI has beyond libpq's options, such as `statement_timeout`. These are sent to the server. */
  readonly serverSettings: Record<string, string> = {};
  readonly #values = new Map<string, { value: string; source: string }>();

  /** Throws for an option or a value that is not supported. */
  constructor(uri: ReadonlyMap<string, string>, strict: Strictness) {
    for (const [name, value] of uri) {
      if (name === "ssl") {
        if (!uri.has("sslmode")) this.#set("sslmode", value, name);
      } else if (Object.hasOwn(RULES, name)) this.#set(name as OptionName, value, name);
      else if (IGNORED.includes(name)) strict.report(`The option ${name} in database.uri has no effect: remove it`);
      else this.serverSettings[name] = value;
    }
    for (const [name, rule] of Object.entries(RULES) as [OptionName, Rule][]) {
      for (const variable of rule.env ?? []) {
        const value = this.#values.has(name) ? undefined : readEnv(variable);
        if (value) this.#set(name, value, variable);
      }
    }
  }

  get(name: OptionName): string | undefined {
    return this.#values.get(name)?.value;
  }

  /** The option's name as the user wrote it: in the URI, or as a variable. */
  source(name: OptionName): string {
    return this.#values.get(name)?.source ?? name;
  }

  #set(name: OptionName, value: string, source: string): void {
    const { values } = RULES[name] as Rule;
    if (values instanceof RegExp) {
      if (!values.test(value)) throw new Error(`the value of ${source} is not valid, or not supported`);
    } else if (values?.length === 0) throw new Error(`${source} is not supported`);
    else if (values?.includes(value) === false) throw new Error(`${source} must be ${values.join(" or ")}`);
    this.#values.set(name, { value, source });
  }
}

/** One server to try. */
export interface Endpoint {
  /** The name that its certificate must have, or the folder of its Unix socket. */
  readonly host: string;
  readonly port: number;
  readonly address: { host: string; port: number } | { path: string };
}

export function endpointsOf(options: Options): Endpoint[] {
  const [names, addresses, ports] = (["host", "hostaddr", "port"] as const).map((name) =>
    options.get(name)?.split(",")
  );
  const hosts = names ?? addresses ?? [""];
  if (addresses && addresses.length !== hosts.length) throw new Error("it needs one hostaddr for each host");
  if (ports && ports.length !== 1 && ports.length !== hosts.length) throw new Error("it needs one port for each host");
  return hosts.map((entry, index) => {
    const [, name, ownPort] = /^([\w.-]+):(\d+)$/.exec(entry) ?? [entry, entry];
    const host = name || addresses?.[index] || "localhost";
    const port = Number(ownPort ?? (ports?.[index] ?? ports?.[0] ?? "")) || 5432;
    if (!/^(?:[\w.-]+|[\da-f:.]+(?:%\w+)?|\/[^\n:@]*)$/i.test(host) || port > 65_535) {
      throw new Error(`the value of ${options.source("host")} or ${options.source("port")} is not valid`);
    }
    const isSocket = host.startsWith("/") && !addresses?.[index];
    const address = isSocket ? { path: `${host}/.s.PGSQL.${port}` } : { host: addresses?.[index] || host, port };
    return { host, port, address };
  });
}
