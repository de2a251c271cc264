export const MASK = "***";

const SECRET_WORD =
  /passw(?:or)?d|passphrase|secret|credential|(?:api|access|private|signing|encryption|auth)-?key|(?:^|-)(?:tokens?|pass|pwd?|basic-?auth|cookie|authorization|nkey|jwt|creds)(?:-|$)|token$|(?:^|-)key$/;
const ABOUT_A_SECRET = /^(?:max|min)-|-(?:file|path|timeout|ttl|length|count|size|interval|enabled)$/;

/** Secrets that show what they are, under any key: a PEM key, a JSON web token, a NATS seed, `user:password@host`. */
const SECRET_SHAPE =
  /-----BEGIN [A-Z ]{0,30}(?:KEY|SEED|JWT)-----[^]*|\beyJ[\w-]{8,}(?:\.[\w-]*){0,2}|\bS[UAOCNX][A-Z2-7]{56}\b|(?<=(?:^|[\s"'=,])[\w.-]{1,64}:)(?!\/\/)[^\s@]{1,200}(?=@[\w[])/g;

/** What a mistyped setting looks like: a number with or without units, or a few letters. */
const HARMLESS =
  /^(?:\s*[-+]?[\d.,_]{1,20}(?:[eE][-+]?\d{1,3})?\s?(?:[\p{L}%]{1,12}\s?(?:\d{1,3}\s?[a-z]{1,8})?)?\s*|[\p{L} .,_[\]-]{0,15})$/u;

/** Whether any key of the path suggests a secret: `db.password`, `apiKey`, `secrets.stripe`, `AUTH_TOKEN`. */
export function isSecretPath(path: readonly string[]): boolean {
  const words = path.map((key) => key.replace(/([a-z])([A-Z])/g, "$1-$2").replace(/[_.\s]/g, "-").toLowerCase());
  return !ABOUT_A_SECRET.test(words.at(-1) ?? "") && words.some((word) => SECRET_WORD.test(word));
}

/**
 * Hides the credentials of any URI in `text`, private keys, tokens, and parameters such as `password=…`.
 * If `key` is given and suggests a secret, hides all of `text`.
 */
export function maskSecrets(text: string, key?: string): string {
  if (key !== undefined && isSecretPath(key.replaceAll('"', "").split("."))) return MASK;
  // A password may have spaces only where the whole text is one URI.
  const rest = /^[\w+.:-]{1,50}:\/\/[^\s/@:]*:/.test(text)
    ? /:\/\/(?:(?!:\/\/).){1,2000}/g
    : /:\/\/(?:(?!:\/\/)\S){1,2000}/g;
  return maskParameters(text.replace(rest, maskUserInfo).replace(SECRET_SHAPE, MASK));
}

/**
 * A wrong value, for an error message. It may be a secret under the wrong key, so it is quoted only if it is short and
 * plain, or a URI whose credentials can be masked. Any other text is described by its length.
 */
export function quoteSafely(text: string): string {
  if (HARMLESS.test(text)) return JSON.stringify(text);
  const uri = /^[a-z][\w+.:-]{0,20}:\/\/[^\n]{0,200}$/i.test(text) ? maskSecrets(text) : undefined;
  if (uri === undefined) return `a string of ${text.length} characters`;
  // A webhook's address carries its token as a long part of the path.
  return JSON.stringify(uri.replace(/(?<=[^/]\/|=)[\w-]{20,}/g, MASK));
}

function maskParameters(text: string): string {
  const name = /(?<![\w.-])([\w.-]+)(?:\s?=|":(?=\s?"))\s?/g, value = /'[^']*'|"(?:[^"\\]|\\.)*"|[^\s&;]+/y;
  let masked = "", copied = 0;
  for (let match = name.exec(text); match; match = name.exec(text)) {
    value.lastIndex = name.lastIndex;
    if (!isSecretPath([match[1]]) || !value.test(text)) continue;
    masked += text.slice(copied, name.lastIndex) + MASK;
    copied = name.lastIndex = value.lastIndex;
  }
  return masked + text.slice(copied);
}

// Up to the last "@", since people leave "@" and "/" unescaped in passwords. A lone user name may be a token.
function maskUserInfo(rest: string): string {
  const at = rest.lastIndexOf("@");
  if (at < 0) return rest;
  const colon = rest.indexOf(":", 3);
  if (colon >= 0 && colon < at) return `${rest.slice(0, colon + 1)}${MASK}${rest.slice(at)}`;
  return rest.slice(3, at).includes("/") ? rest : `://${MASK}${rest.slice(at)}`;
}
