import { parseDuration, splitQuantity } from "./duration.ts";
import { type ConfigError, errorAt, shorten } from "./error.ts";
import { DECIMAL_COMMA_ADVICE } from "./hocon/slips.ts";
import { isSecretPath, MASK, maskSecrets, quoteSafely } from "./secrets.ts";
import { formatPath, itemsOf, type Node, type ObjectNode, type Path, type Scalar } from "./tree.ts";

/** A type that a value can be read as. `read` gives `undefined` for a value that is not of the type. */
export interface ValueType<T> {
  readonly expected: string;
  read(node: Node): T | undefined;
}

function scalarType<T>(expected: string, read: (scalar: Scalar) => T | undefined): ValueType<T> {
  return { expected, read: (node) => node.kind === "scalar" && node.value !== null ? read(node) : undefined };
}

const BOOLEANS = new Map(Object.entries({ true: true, yes: true, on: true, false: false, no: false, off: false }));

const BYTES_BY_UNIT = new Map(["", "B", "b", "byte", "bytes"].map((unit) => [unit, 1]));
["kilo kibi", "mega mebi", "giga gibi", "tera tebi", "peta pebi", "exa exbi", "zetta zebi", "yotta yobi"].forEach(
  (names, index) => {
    const [decimal, binary] = names.split(" "), small = decimal[0], capital = small.toUpperCase();
    for (const unit of [index === 0 ? "kB" : `${capital}B`, `${decimal}byte`, `${decimal}bytes`]) {
      BYTES_BY_UNIT.set(unit, 1000 ** (index + 1));
    }
    for (const unit of [small, capital, `${capital}i`, `${capital}iB`, `${binary}byte`, `${binary}bytes`]) {
      BYTES_BY_UNIT.set(unit, 1024 ** (index + 1));
    }
  },
);

export const STRING = scalarType("a string", ({ text }) => text);

export const NUMBER = scalarType("a number", ({ value, text }) => {
  if (typeof value === "number") return value;
  const [amount, unit] = splitQuantity(text) ?? [];
  return unit === "" && Number.isFinite(Number(amount)) ? Number(amount) : undefined;
});

export const BOOLEAN = scalarType(
  "a boolean (true, false, on, off, yes or no)",
  ({ text }) => BOOLEANS.get(text.trim().toLowerCase()),
);

export const DURATION = scalarType(
  "a duration such as 250ms or 30 seconds (units: ns, us, ms, s, m, h, d)",
  ({ value, text }) => typeof value === "number" ? value : parseDuration(text),
);

export const BYTES = scalarType(
  "a size such as 512 KiB or 10 MB (units: B, kB, KiB, MB, MiB, GB, GiB, …)",
  (scalar) => {
    const [amount, unit = ""] = splitQuantity(typeof scalar.value === "number" ? `${scalar.value}` : scalar.text) ?? [];
    const exact = Number(amount) * (BYTES_BY_UNIT.get(unit) ?? NaN);
    // A fraction of a byte is dropped, but 1.001 kB must not lose one to floating point.
    const bytes = Math.abs(exact - Math.round(exact)) < 1e-4 ? Math.round(exact) : Math.trunc(exact);
    return Number.isSafeInteger(bytes) && bytes >= 0 ? bytes : undefined;
  },
);

export const LIST: ValueType<readonly Node[]> = { expected: "a list", read: itemsOf };

export const OBJECT: ValueType<ObjectNode> = {
  expected: "an object",
  read: (node) => node.kind === "object" ? node : undefined,
};

/** A scalar's text with its secrets hidden. */
export function maskedText(scalar: Scalar, path: Path): string {
  if (scalar.text === "" || scalar.value === null || typeof scalar.value === "boolean") return scalar.text;
  return scalar.secret || isSecretPath(path) ? MASK : maskSecrets(scalar.text);
}

/** The error for a value that is not what `expected` describes. `index` is its place in the list at `path`. */
export function mismatch(node: Node, path: Path, expected: string, index?: number): ConfigError {
  let found = node.kind === "list" ? "a list" : "an object";
  if (node.kind === "scalar") {
    const text = maskedText(node, path);
    found = typeof node.value !== "string" ? shorten(text, 100) : text === MASK ? `"${MASK}"` : quoteSafely(node.text);
    if (expected === LIST.expected) found += listAdvice(node, path);
    if (/^\s*-?[\d.]+,\d/.test(text) && !expected.includes("list")) found += `. ${DECIMAL_COMMA_ADVICE}`;
  }
  const key = formatPath(path) + (index === undefined ? "" : `[${index}]`);
  return errorAt(node.origin, "read", `expected ${expected}, found ${found}`, key);
}

/** A substituted environment variable is always a string, which surprises those who put a list in one. */
function listAdvice({ origin }: Scalar, path: Path): string {
  if (origin.variable === undefined) return ". Write a list in brackets: [a, b]";
  const name = path.map((key) => key.replaceAll("_", "___").replaceAll("-", "__")).join("_");
  return `. A substitution of ${origin.variable} gives one string. To set a list, use CONFIG_FORCE_${name}="[a, b]"`;
}
