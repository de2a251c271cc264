import { nearest } from "./nearest.ts";

const LONGEST_NAME_SHOWN = 60;

/**
 * Describes what is wrong with `options`, which were passed to `where`: names that are not in `known`, or a value that
 * is no object. Returns undefined if nothing is. It never shows a value, which could be a secret.
 */
export function unknownOptions(options: unknown, known: readonly string[], where: string): string | undefined {
  if (options === undefined) return undefined;
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    const kind = options === null ? "null" : Array.isArray(options) ? "an array" : `a ${typeof options}`;
    return `The options of ${where} must be an object, not ${kind}: write { ${known[0]}: … }`;
  }
  let problems: string | undefined;
  for (const name of Object.keys(options)) {
    if (known.includes(name)) continue;
    const meant = nearest(name, known);
    const remedy = meant === undefined ? `the options are ${known.join(", ")}` : `did you mean ${meant}?`;
    const problem = `Unknown option ${name.slice(0, LONGEST_NAME_SHOWN)} of ${where}: ${remedy}`;
    problems = problems === undefined ? problem : `${asSentence(problems)} ${problem}`;
  }
  return problems;
}

/** `text` with a full stop, unless it already ends a sentence. */
export function asSentence(text: string): string {
  return /[.?]$/.test(text) ? text : `${text}.`;
}
