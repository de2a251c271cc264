import { readFileSync } from "node:fs";
import { errorMessage } from "../../../actor/errors.ts";
import { mayRead } from "../../../conf/host.ts";
import { stringListEntries } from "../../../conf/internal.ts";
import type { Config } from "../../../conf/mod.ts";

/** A machine that runs nodes. */
export interface Host {
  readonly user: string | undefined;
  /** Without brackets for IPv6. */
  readonly name: string;
  readonly deno: string;
}

// Neither a user nor a host can start with "-", which ssh would take for an option.
const ENTRY = /^(?:(\w[\w.-]*)@)?(?:(\w[\w.-]*)|\[([0-9A-Fa-f:.]+)\])(?::([^\0\n]+))?$/;

/** Reads `user@host:/path/to/deno`. `place` says where it was written. */
export function parseHost(entry: string, place: string): Host {
  const [, user, name, ipv6, deno = "deno"] = ENTRY.exec(entry) ?? [];
  const refuse = (why: string): never => {
    throw new Error(`Cannot use ${JSON.stringify(entry)}, at ${place}, as a host: ${why}`);
  };
  if ((name ?? ipv6) === undefined) refuse("expected user@host:/path/to/deno, of which only the host is required");
  if (/^\d+(?::|$)/.test(deno)) refuse('a path follows the colon; give a port as multinode.ssh-args = ["-p", "2222"]');
  return { user, name: name ?? ipv6, deno };
}

/** The hosts of `multinode.hosts` or, while that is empty, of the hosts file. */
export function readHosts(config: Config): Host[] {
  const listed = stringListEntries(config, "multinode.hosts");
  if (listed.length > 0) return listed.map(({ value, origin }) => parseHost(value, String(origin)));
  const file = config.getString("multinode.hosts-file");
  const refusal = `Cannot run on hosts: multinode.hosts is empty, and ${file}`;
  if (!mayRead(file)) throw new Error(`${refusal} needs --allow-read=${file}`);
  let text: string;
  try {
    text = readFileSync(file, "utf8");
  } catch (cause) {
    throw new Error(`${refusal} cannot be read: ${errorMessage(cause)}`);
  }
  const hosts = text.split("\n").flatMap((line, index) => {
    const entry = line.replace(/(?:^|\s)#.*/s, "").trim();
    return entry === "" ? [] : [parseHost(entry, `${file}:${index + 1}`)];
  });
  if (hosts.length === 0) throw new Error(`${refusal} lists none`);
  return hosts;
}
