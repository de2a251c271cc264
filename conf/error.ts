import type { ConfigOrigin, Origin } from "./origin.ts";

/** Config that cannot be read, or a value that is missing or of the wrong type. */
export class ConfigError extends Error {
  /** Always `"ConfigError"`. */
  override readonly name: string = "ConfigError";
  /** Where the fault is, when it has a place. */
  readonly origin: ConfigOrigin | undefined;
  /** The full path of the key at fault, when there is one. */
  readonly key: string | undefined;

  /** Creates an error; `message` should already name the place and the key. */
  constructor(message: string, options: { origin?: ConfigOrigin; key?: string; cause?: unknown } = {}) {
    super(message, "cause" in options ? { cause: options.cause } : undefined);
    this.origin = options.origin;
    this.key = options.key;
  }
}

/** "Cannot `action` `key` at file:line:column: `why`", leaving out what is not known. */
export function errorAt(origin: Origin | undefined, action: string, why: string, key?: string): ConfigError {
  const subject = key ? `${action} ${shorten(key, 200)}` : `${action} config`;
  return new ConfigError(`Cannot ${subject}${origin ? ` at ${origin.exact()}` : ""}: ${why}`, { origin, key });
}

export function shorten(text: string, most: number): string {
  return text.length > most ? `${text.slice(0, most)}…` : text;
}
