// Measures YAML without parsing it. The parser holds every value in memory before it returns the first.
import { errorAt } from "../error.ts";
import { LIMITS, TOO_DEEP } from "../limits.ts";
import type { Origin } from "../origin.ts";
import { textSize } from "../tree.ts";

// A plain scalar ends at the end of its line, at ": " or at " #". Inside brackets it also ends at , [ ] { or }.
const END_OF_BLOCK_PLAIN = /\n|:(?=\s)|\s#/g;
const END_OF_FLOW_PLAIN = /[\n,[\]{}]|:(?=[\s,[\]{}])|\s#/g;
const END_OF_ANCHOR = /[\s,[\]{}]/g;
const END_OF_LINE = /\n/g;

/** The number of values that `text` spells out, with aliases counted as one each. It stops counting at the limit. */
export function countYamlValues(text: string, origin: Origin): number {
  const brackets: string[] = [];
  let count = 0, isEntryNext = false;

  function next(pattern: RegExp, from: number): number {
    pattern.lastIndex = from;
    return pattern.exec(text)?.index ?? text.length;
  }

  for (let at = 0; at < text.length && count <= LIMITS.values;) {
    const char = text[at], start = at++;
    if (char <= " ") continue;
    if (char === "#") {
      at = next(END_OF_LINE, at);
      continue;
    }
    const closes = char === "]" || char === "}";
    if (isEntryNext && !closes) count++;
    isEntryNext = char === "[" || char === "{" || (char === "," && brackets.length > 0);
    if (char === "[" || char === "{") {
      if (brackets.push(char) > LIMITS.nesting + 2) throw errorAt(origin, "read", TOO_DEEP);
    } else if (closes) brackets.pop();
    else if (char === ":" && (brackets.length > 0 || text[at] <= " ")) count += brackets.at(-1) === "{" ? 0 : 1;
    else if (char === "-" && brackets.length === 0 && text[at] <= " ") count++;
    else if (char === "&" || char === "*" || char === "!") at = next(END_OF_ANCHOR, at);
    else if (!isEntryNext) {
      if (char === '"' || char === "'") at = endOfQuoted(text, start);
      else if (brackets.length > 0) at = text[at] === "," ? at : next(END_OF_FLOW_PLAIN, at);
      else at = char === "|" || char === ">" ? endOfBlockScalar(text, start) : next(END_OF_BLOCK_PLAIN, at);
      count += textSize(at - start) - 1;
    }
  }
  return count;
}

function endOfQuoted(text: string, start: number): number {
  const quote = text[start];
  let at = start + 1;
  while (at < text.length && text[at] !== quote) at += quote === '"' && text[at] === "\\" ? 2 : 1;
  return at + 1;
}

/** A block scalar lasts until a line that is indented less than its first. */
function endOfBlockScalar(text: string, start: number): number {
  const line = /\n( *)(?=[^ \n])/g;
  const header = /^ */.exec(text.slice(text.lastIndexOf("\n", start) + 1, start))![0].length;
  line.lastIndex = start;
  for (let match = line.exec(text), least: number | undefined; match; match = line.exec(text)) {
    least ??= Math.max(header + 1, match[1].length);
    if (match[1].length < least) return match.index;
  }
  return text.length;
}
