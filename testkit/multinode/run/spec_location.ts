import { runInThisContext } from "node:vm";

/** Calls a function with one argument. */
export type Caller = <A, R>(target: (argument: A) => R, argument: A) => R;

/**
 * Returns a caller whose stack frame is the line of the module `url` from which `entry` was called. Deno shows a test
 * or a step at the line that registered it, which would otherwise be in Troupe.
 */
export function callerInSpec(url: string, entry: (...args: never[]) => unknown): Caller {
  const holder: { stack?: string } = {};
  Error.captureStackTrace(holder, entry);
  const places = [...String(holder.stack).matchAll(/\b((?:file|https?):\/\/.*):(\d+):(\d+)\)?$/gm)];
  const [, file = url, line = "1", column = "1"] = places.find((place) => place[1] === url) ?? places[0] ?? [];
  // The line is already that of the source. Escaping a dot keeps Deno from applying the file's source map again.
  const filename = file.replace(/\.(?=\w+$)/, "%2E");
  const options = { filename, lineOffset: Number(line) - 2 };
  return runInThisContext(`(target, argument) =>\n${" ".repeat(Number(column) - 1)}target(argument)`, options);
}
