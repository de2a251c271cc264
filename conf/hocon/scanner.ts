import { type ConfigError, errorAt } from "../error.ts";
import { LIMITS, TOO_DEEP } from "../limits.ts";
import { Origin, type Source } from "../origin.ts";
import { isSecretPath } from "../secrets.ts";
import { formatPath, type Path } from "../tree.ts";
import { CURLY_QUOTE_ADVICE, findCurlyQuote, isWindowsPath, SINGLE_BACKSLASH, WINDOWS_PATH_ADVICE } from "./slips.ts";

// deno-lint-ignore no-control-regex
const SPACE = /(?:[^\S\n]|[\x1c-\x1f]){1,1000}/y;
// deno-lint-ignore no-control-regex
const UNQUOTED = /[^\s\x00-\x1f\u200b\u2060$"{}[\]:=,+#`^?!@*&\\/]+/y;
const NON_BREAKING = /[\u00a0\u2007\u202f]/g;
const SIGNED_EXPONENT = /-?\d[\d.]*[eE]\+\d+/y;
// deno-lint-ignore no-control-regex
const STRING_TEXT = /[^"\\\x00-\x1f]+/y;
const HEX_ESCAPE = /u[\da-fA-F]{4}/y;
const ESCAPES = new Map(
  Object.entries({ '"': '"', "\\": "\\", "/": "/", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t" }),
);

/** A cursor over HOCON text that reads its words: space, comments, strings and paths. */
export class Scanner {
  position = 0;
  /** The key being read, which errors name. */
  key: Path = [];
  #line = 1;
  #lineStart = 0;

  constructor(readonly text: string, readonly source: Source) {}

  /** The next character, or "" at the end. */
  peek(): string {
    return this.text.charAt(this.position);
  }

  sees(word: string): boolean {
    return this.text.startsWith(word, this.position);
  }

  take(word: string): boolean {
    if (!this.sees(word)) return false;
    this.position += word.length;
    return true;
  }

  origin(): Origin {
    return new Origin(this.source, this.#line, this.position - this.#lineStart + 1);
  }

  /** Reads space within the line. */
  space(): string {
    const start = this.position;
    let code = this.text.charCodeAt(start);
    while (code === 32) code = this.text.charCodeAt(++this.position);
    if (code === 10 || (code > 32 && code < 127)) return this.text.slice(start, this.position);
    while (this.#match(SPACE));
    return this.text.slice(start, this.position);
  }

  /** Skips space, comments and line ends, and tells whether it passed a line end. */
  skipBlank(): boolean {
    const line = this.#line;
    for (;;) {
      this.space();
      if (this.seesComment()) {
        const end = this.text.indexOf("\n", this.position);
        this.position = end < 0 ? this.text.length : end;
      }
      if (this.peek() !== "\n") return this.#line > line;
      this.#line++;
      this.#lineStart = ++this.position;
    }
  }

  seesComment(): boolean {
    const next = this.peek();
    return next === "#" || (next === "/" && this.sees("//"));
  }

  /** Reads a run of unquoted text, which may be empty. */
  unquoted(): string {
    const start = this.position;
    // Most words are plain ASCII, which a loop reads much faster than the patterns below.
    let end = start;
    while (isAsciiWord(this.text.charCodeAt(end))) end++;
    if (",\n ]}=:".includes(this.text.charAt(end))) return this.text.slice(start, this.position = end);
    this.#match(SIGNED_EXPONENT);
    for (this.#match(UNQUOTED); this.peek() === "/" && !this.sees("//"); this.#match(UNQUOTED)) this.position++;
    const text = this.text.slice(start, this.position);
    const curly = findCurlyQuote(text);
    if (curly < 0) return text;
    this.position = start + curly;
    throw this.error(`expected a straight quote, found the curly quote ${text[curly]}. ${CURLY_QUOTE_ADVICE}`);
  }

  /** Reads a string in single or triple double quotes. */
  quoted(): string {
    if (this.sees('"""')) return this.#tripleQuoted();
    const start = ++this.position;
    let value = "", escaped = false;
    for (;;) {
      const from = this.position;
      if (this.#match(STRING_TEXT)) value += this.text.slice(from, this.position);
      if (this.take('"')) return value;
      if (this.peek() !== "\\") {
        const curly = /[“”]/.test(value) ? CURLY_QUOTE_ADVICE : undefined;
        throw this.unexpected(
          'a closing "',
          curly ?? 'Text with line ends or tabs needs escapes or """triple quotes"""',
        );
      }
      if (!escaped && isWindowsPath(this.text.slice(start, start + 300).split('"')[0])) {
        throw this.error(SINGLE_BACKSLASH);
      }
      escaped = true;
      value += this.#escape();
    }
  }

  #escape(): string {
    const start = ++this.position;
    if (this.#match(HEX_ESCAPE)) return String.fromCharCode(parseInt(this.text.slice(start + 1, start + 5), 16));
    const escaped = ESCAPES.get(this.peek());
    if (escaped === undefined) {
      throw this.unexpected('one of " \\ / b f n r t uXXXX after the backslash', WINDOWS_PATH_ADVICE);
    }
    this.position++;
    return escaped;
  }

  #tripleQuoted(): string {
    let end = this.text.indexOf('"""', this.position + 3);
    if (end < 0) throw this.error('expected a closing """, found the end of the text');
    while (this.text[end + 3] === '"') end++;
    const start = this.position + 3;
    const value = this.text.slice(start, end);
    for (let at = value.indexOf("\n"); at >= 0; at = value.indexOf("\n", at + 1)) {
      this.#line++;
      this.#lineStart = start + at + 1;
    }
    this.position = end + 3;
    return value;
  }

  /** Reads a path such as `a.b."c.d"`, and the space after it. In a key, a non-breaking space is an ordinary one. */
  path(): string[] {
    const keys: string[] = [];
    let key: string | undefined;
    for (let gap = "";; gap = this.space().replace(NON_BREAKING, " ")) {
      if (this.peek() === '"') {
        key = (key ?? "") + gap + this.quoted();
        continue;
      }
      const word = this.unquoted();
      if (word === "") break;
      const pieces = (gap + word).split(".", LIMITS.nesting + 2);
      for (let i = 0; i < pieces.length; i++) {
        if (i > 0) {
          if (key === undefined) {
            throw this.error('expected a key before each ".", found none. Quote a key that has dots');
          }
          if (keys.push(key) > LIMITS.nesting) throw this.error(TOO_DEEP);
          key = undefined;
        }
        if (pieces[i] !== "") key = (key ?? "") + pieces[i];
      }
    }
    if (key === undefined) throw this.unexpected(keys.length > 0 ? 'a key after "."' : "a key");
    keys.push(key);
    return keys;
  }

  error(why: string, origin: Origin = this.origin()): ConfigError {
    return errorAt(origin, "parse", why, formatPath(this.key) || undefined);
  }

  unexpected(expected: string, advice?: string): ConfigError {
    return this.error(`expected ${expected}, found ${this.#describeNext()}${advice ? `. ${advice}` : ""}`);
  }

  #describeNext(): string {
    const code = this.text.codePointAt(this.position);
    if (code === undefined) return "the end of the text";
    if (code === 10 || this.sees("\r\n")) return "the end of the line";
    if (this.seesComment()) return "a comment";
    const next = String.fromCodePoint(code);
    if (/\p{C}/u.test(next)) return `the invisible character U+${code.toString(16).toUpperCase().padStart(4, "0")}`;
    return isSecretPath(this.key) ? "another character" : `'${next}'`;
  }

  #match(pattern: RegExp): boolean {
    pattern.lastIndex = this.position;
    if (!pattern.test(this.text)) return false;
    this.position = pattern.lastIndex;
    return true;
  }
}

/** A letter, a digit, a hyphen or a dot. */
function isAsciiWord(code: number): boolean {
  return (code >= 97 && code <= 122) || (code >= 48 && code <= 57) || (code >= 65 && code <= 90) || code === 45 ||
    code === 46;
}
