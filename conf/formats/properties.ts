import { type ConfigError, errorAt } from "../error.ts";
import { isWindowsPath, SINGLE_BACKSLASH } from "../hocon/slips.ts";
import { LIMITS, TOO_DEEP } from "../limits.ts";
import { mergeObjects } from "../merge.ts";
import { Origin, type Source } from "../origin.ts";
import { nest, type ObjectNode, objectOf, type Path, type Scalar, scalarOf, sizeOf, type Tally } from "../tree.ts";

const ESCAPES: Record<string, string | undefined> = { t: "\t", n: "\n", r: "\r", f: "\f" };

/** Parses a Java properties file. Every value is a string, and a key is split at its dots. */
export function parseProperties(text: string, source: Source): ObjectNode {
  // Where `a` and `a.b` are both set the object wins, so longer paths go last.
  const entries = [...entriesOf(text, source)].sort(([a], [b]) => a.length - b.length);
  return mergeObjects([objectOf(new Map(), new Origin(source)), ...entries.map(([path, value]) => nest(path, value))]);
}

/** Counts the values of a properties file without keeping them. Each part of a key counts as one. */
export function tallyProperties(text: string, source: Source, tally: Tally): void {
  for (const [path, value] of entriesOf(text, source)) tally(path.length - 1 + sizeOf(value), value.origin);
}

function* entriesOf(text: string, source: Source): Generator<[Path, Scalar]> {
  let position = 0, lineNumber = 0;
  const nextLine = (): string => {
    const end = text.indexOf("\n", position), start = position;
    position = (end < 0 ? text.length : end) + 1;
    lineNumber++;
    return text.slice(start, position - 1);
  };
  while (position < text.length) {
    const indented = nextLine(), first = indented.trimStart();
    if (first === "" || first[0] === "#" || first[0] === "!") continue;
    const origin = new Origin(source, lineNumber, indented.length - first.length + 1);
    // The backslash that ends `C:\` would be read as a line continuation.
    if (/^[^\s=:]+[\s=:]+[A-Za-z]:\\$/.test(first)) throw singleBackslash(origin, first.split(/[\s=:]/, 1)[0]);
    let line = "", piece = first;
    for (; continues(piece); piece = nextLine().trimStart()) line += piece.slice(0, -1);
    yield parseEntry(line + piece, origin);
  }
}

function continues(line: string): boolean {
  let start = line.length;
  while (line[start - 1] === "\\") start--;
  return (line.length - start) % 2 === 1;
}

function parseEntry(line: string, origin: Origin): [Path, Scalar] {
  let end = 0;
  while (end < line.length && !/[\s=:]/.test(line[end])) end += line[end] === "\\" ? 2 : 1;
  const key = unescape(line.slice(0, end), origin);
  const raw = line.slice(end).replace(/^\s*[=:]?\s*/, "");
  if (isWindowsPath(raw)) throw singleBackslash(origin, key);
  const path = key.split(".", LIMITS.nesting + 2);
  if (path.length > LIMITS.nesting + 1) throw errorAt(origin, "read", TOO_DEEP);
  return [path, scalarOf(unescape(raw, origin, key), origin)];
}

function singleBackslash(origin: Origin, key: string): ConfigError {
  return errorAt(origin, "parse", SINGLE_BACKSLASH, key);
}

function unescape(raw: string, origin: Origin, key?: string): string {
  if (!raw.includes("\\")) return raw;
  return raw.replace(/\\(u[\da-fA-F]{4}|.)/gs, (_, code: string) => {
    if (code === "u") throw errorAt(origin, "parse", "expected four hexadecimal digits after \\u", key);
    return code.length > 1 ? String.fromCharCode(parseInt(code.slice(1), 16)) : ESCAPES[code] ?? code;
  });
}
