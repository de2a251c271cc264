import { type ConfigError, errorAt } from "../error.ts";
import { isWindowsPath, SINGLE_BACKSLASH } from "../hocon/slips.ts";
import { mergeObjects } from "../merge.ts";
import { Origin, type Source } from "../origin.ts";
import { nest, type ObjectNode, objectOf, type Path, type Scalar, scalarOf } from "../tree.ts";

const ESCAPES: Record<string, string | undefined> = { t: "\t", n: "\n", r: "\r", f: "\f" };

/** Parses a Java properties file. Every value is a string, and a key is split at its dots. */
export function parseProperties(text: string, source: Source): ObjectNode {
  const entries: [Path, Scalar][] = [];
  const lines = text.split("\n");
  for (let index = 0; index < lines.length; index++) {
    const first = lines[index].trimStart();
    if (first === "" || first[0] === "#" || first[0] === "!") continue;
    const origin = new Origin(source, index + 1, lines[index].length - first.length + 1);
    // The backslash that ends `C:\` would be read as a line continuation.
    if (/^[^\s=:]+[\s=:]+[A-Za-z]:\\$/.test(first)) throw singleBackslash(origin, first.split(/[\s=:]/, 1)[0]);
    let line = "", piece = first;
    for (; continues(piece); piece = (lines[++index] ?? "").trimStart()) line += piece.slice(0, -1);
    entries.push(parseEntry(line + piece, origin));
  }
  // Where `a` and `a.b` are both set the object wins, so longer paths go last.
  const objects = entries.sort(([a], [b]) => a.length - b.length).map(([path, value]) => nest(path, value));
  return mergeObjects([objectOf(new Map(), new Origin(source)), ...objects]);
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
  return [key.split("."), scalarOf(unescape(raw, origin, key), origin)];
}

function singleBackslash(origin: Origin, key: string): ConfigError {
  return errorAt(origin, "parse", SINGLE_BACKSLASH, key);
}

function unescape(raw: string, origin: Origin, key?: string): string {
  return raw.replace(/\\(u[\da-fA-F]{4}|.)/gs, (_, code: string) => {
    if (code === "u") throw errorAt(origin, "parse", "expected four hexadecimal digits after \\u", key);
    return code.length > 1 ? String.fromCharCode(parseInt(code.slice(1), 16)) : ESCAPES[code] ?? code;
  });
}
