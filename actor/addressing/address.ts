import { quoteSafely } from "../../conf/internal.ts";

const SYSTEM_NAME = "[A-Za-z0-9][A-Za-z0-9_-]{0,63}";
const ADDRESS = new RegExp(`^troupe://(${SYSTEM_NAME})(?:@(\\[[0-9A-Fa-f:.]+\\]|[A-Za-z0-9._-]+):(\\d{1,5}))?$`);
const WHOLE_SYSTEM_NAME = new RegExp(`^${SYSTEM_NAME}$`);

/** A URL with a password is easily given where an address belongs. */
function quoted(value: unknown): string {
  if (typeof value !== "string") return value === undefined ? "undefined" : `this ${typeof value}`;
  return /^[\w.-]{1,64}:\d{1,5}$/.test(value) ? JSON.stringify(value) : quoteSafely(value);
}

/** A host as it is written before a port: an IPv6 address goes in brackets. */
export function bracketed(host: string): string {
  return host.includes(":") ? `[${host}]` : host;
}

/** Where a system is: `troupe://system`, or `troupe://system@host:port` with remoting. */
export class Address {
  /** The system's name. */
  readonly system: string;
  /** The host, without brackets for IPv6. Undefined for a system without remoting. */
  readonly host: string | undefined;
  /** The port. Undefined for a system without remoting. */
  readonly port: number | undefined;

  /** Makes an address from its parts. */
  constructor(system: string, host?: string, port?: number) {
    if (typeof system !== "string" || !WHOLE_SYSTEM_NAME.test(system)) {
      throw new TypeError(
        `Cannot use ${quoted(system)} as a system name: it must be 1 to 64 letters, digits, "-" or "_", ` +
          "and start with a letter or digit",
      );
    }
    this.system = system;
    this.host = host;
    this.port = port;
  }

  /** Reads what `toString` writes. */
  static parse(text: string): Address {
    const [, system, host, port] = ADDRESS.exec(text) ?? [];
    if (system === undefined || Number(port) > 65535) {
      throw new TypeError(`Cannot read the address ${quoted(text)}: expected troupe://system@host:port`);
    }
    return host === undefined ? new Address(system) : new Address(system, host.replace(/^\[|\]$/g, ""), Number(port));
  }

  /** Whether both name the same system, host and port. */
  equals(other: Address): boolean {
    return this.system === other.system && this.host === other.host && this.port === other.port;
  }

  /** The address as a URI. */
  toString(): string {
    if (this.host === undefined) return `troupe://${this.system}`;
    return `troupe://${this.system}@${bracketed(this.host)}:${this.port}`;
  }
}
