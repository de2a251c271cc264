import type { Origin } from "../origin.ts";
import type { Path } from "../tree.ts";
import type { Scanner } from "./scanner.ts";

/** An `include` statement. */
export interface Include {
  readonly name: string;
  readonly required: boolean;
  /** Written as `file("…")`. */
  readonly asFile: boolean;
  /** The path of the object that it stands in. */
  readonly prefix: Path;
  readonly origin: Origin;
}

/** Reads an `include` statement, if one starts here. */
export function readInclude(scanner: Scanner, prefix: Path): Include | undefined {
  if (!scanner.sees("include")) return undefined;
  const start = scanner.position, origin = scanner.origin();
  if (scanner.unquoted() !== "include") {
    scanner.position = start;
    return undefined;
  }
  const opens = (word: string) => (scanner.skipBlank(), scanner.take(`${word}(`));
  const required = opens("required");
  for (const kind of ["url", "classpath"]) {
    if (opens(kind)) throw scanner.error(`include ${kind}(…) is not supported. Include a file by its path`, origin);
  }
  const asFile = opens("file");
  scanner.skipBlank();
  if (scanner.peek() !== '"') {
    scanner.unquoted(); // It refuses curly quotes by name.
    const why = 'expected "name", file("name") or required(…) after include. A key named include needs quotes';
    throw scanner.error(why, origin);
  }
  const name = scanner.quoted();
  for (let open = Number(required) + Number(asFile); open > 0; open--) {
    scanner.skipBlank();
    if (!scanner.take(")")) throw scanner.unexpected("')'");
  }
  return { name, required, asFile, prefix, origin };
}
