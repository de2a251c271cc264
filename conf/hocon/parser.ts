import type { ConfigError } from "../error.ts";
import { LIMITS, TOO_DEEP } from "../limits.ts";
import { FieldCollector } from "../merge.ts";
import type { Origin, Source } from "../origin.ts";
import { isSecretPath, MASK, maskSecrets } from "../secrets.ts";
import { appendTo, listOf, nest, objectOf, scalarOf, sizeOf, startsWith } from "../tree.ts";
import type { Node, ObjectNode, Path, Reference, Scalar, Tally, Value } from "../tree.ts";
import { concatenate, flatten } from "./concatenate.ts";
import { type Include, readInclude } from "./include.ts";
import { Scanner } from "./scanner.ts";
import { DECIMAL_COMMA, followsDecimalComma, WINDOWS_PATH_ADVICE } from "./slips.ts";

export interface HoconOptions {
  /** Reads what an `include` names. */
  readonly include: (include: Include) => ObjectNode;
  /** Where this text is being included. */
  readonly prefix?: Path;
  /** Refuses the values that JSON lacks, so that a mistyped `tru` is not read as text. */
  readonly json?: boolean;
  /** Makes this a dry run, which counts the values and keeps none of them. */
  readonly tally?: Tally;
}

const NUMBER = /^(?:-?\d+(?:\.\d*)?|-\.\d+)(?:[eE][+-]?\d+)?$/;
const KEYWORDS = new Map([["true", true], ["false", false], ["null", null]]);

/** Parses a HOCON document, leaving its substitutions unresolved. */
export function parseHocon(text: string, source: Source, options: HoconOptions): ObjectNode {
  return new Parser(new Scanner(text, source), options).document();
}

class Parser {
  readonly #in: Scanner;
  readonly #options: HoconOptions;
  readonly #prefix: Path;
  #openLists = 0;

  constructor(scanner: Scanner, options: HoconOptions) {
    this.#in = scanner;
    this.#options = options;
    this.#prefix = scanner.key = options.prefix ?? [];
  }

  document(): ObjectNode {
    this.#in.skipBlank();
    const origin = this.#in.origin();
    if (this.#in.peek() === "[") throw this.#in.error("expected keys and values at the top level, found a list");
    const root = this.#object(origin, this.#in.take("{") ? "}" : "");
    this.#in.skipBlank();
    if (this.#in.peek() !== "") throw this.#in.unexpected("the end of the text");
    return root;
  }

  /** Reads elements separated by commas or line ends, up to and including `close`; "" is the end of the text. */
  #elements(opened: Origin, close: string, element: () => void): void {
    const input = this.#in, key = input.key;
    if (key.length + this.#openLists > LIMITS.nesting) throw input.error(TOO_DEEP);
    input.skipBlank();
    while (input.peek() !== close) {
      if (input.peek() === "") throw input.unexpected(`'${close}' to close what line ${opened.line} opened`);
      element();
      const newLine = input.skipBlank();
      if (input.take(",")) input.skipBlank();
      else if (!newLine && input.peek() !== close && input.peek() !== "") {
        throw this.#stray(`a comma, a new line or ${close ? `'${close}'` : "the end of the text"}`);
      }
      input.key = key;
    }
    input.take(close);
  }

  #object(origin: Origin, close: string): ObjectNode {
    const input = this.#in, parent = input.key, fields = new FieldCollector();
    let previous: Path = parent;
    this.#elements(origin, close, () => {
      const include = readInclude(input, parent);
      if (include) return this.#include(include, fields);
      const start = input.position, keyOrigin = input.origin(), path = input.path();
      input.key = parent.length === 0 ? path : [...parent, ...path];
      const value = this.#fieldValue() ?? this.#refuseLoneKey(start, keyOrigin, previous);
      if (this.#options.tally) this.#options.tally(path.length - 1 + (input.key.at(-1)!.length / 10), keyOrigin);
      else fields.add(path[0], path.length === 1 ? value : nest(path.slice(1), value, keyOrigin));
      previous = input.key;
    });
    return objectOf(fields.merged(), origin);
  }

  #include(include: Include, fields: FieldCollector): void {
    const included = this.#options.include(include);
    if (this.#openLists > 0 && !included.resolved) {
      throw this.#in.error("a file with substitutions cannot be included inside a list", include.origin);
    }
    for (const [key, node] of included.fields) fields.add(key, node);
  }

  /** Reads the separator and the value after a key. Gives undefined if there is no separator. */
  #fieldValue(): Node | undefined {
    const input = this.#in;
    input.skipBlank();
    if (input.peek() === "{") return this.#value();
    if (input.take("=") || input.take(":")) return input.skipBlank(), this.#value();
    if (!input.sees("+=")) return undefined;
    if (this.#openLists > 0) throw input.error("+= cannot be used inside a list, where a key has no path");
    const origin = input.origin();
    input.take("+=");
    input.skipBlank();
    return appendTo(input.key, this.#value(), origin);
  }

  #refuseLoneKey(start: number, origin: Origin, previous: Path): never {
    const input = this.#in;
    if (followsDecimalComma(input.text, start)) {
      input.key = previous;
      throw input.error(DECIMAL_COMMA, origin);
    }
    // The text that was read as a key may really be a password, or the part of one after a comma.
    if (isSecretPath(previous) || isSecretPath(input.key)) input.key = [...input.key.slice(0, -1), MASK];
    input.key = input.key.map((key) => maskSecrets(key));
    if (input.origin().line === origin.line) throw input.unexpected("'=', ':' or '{' after the key");
    throw input.error("expected '=', ':' or '{' after the key, found the end of the line", origin);
  }

  #value(): Node {
    const input = this.#in, origin = input.origin(), owner = input.key;
    const first = this.#part(origin);
    if (!first) throw this.#stray("a value");
    const parts = [first], { tally } = this.#options;
    tally?.(sizeOf(first), origin);
    for (;;) {
      const gap = input.space(), next = input.peek();
      const part = next === "\n" || next === "," || next === "]" ? undefined : this.#part(input.origin());
      if (!part) break;
      if (this.#options.json) throw input.error("expected a comma between JSON values, found none", part.origin);
      if (tally) continue;
      if (gap) parts.push({ kind: "scalar", origin, value: gap, text: gap, gap: true });
      parts.push(part);
    }
    if (parts.length === 1) return first;
    if (parts.every((part) => part.kind !== "reference")) return flatten(concatenate(parts, origin, owner));
    return { kind: "concatenation", origin, parts, owner };
  }

  #part(origin: Origin): Value | Reference | undefined {
    const input = this.#in;
    switch (input.peek()) {
      case '"':
        return scalarOf(input.quoted(), origin);
      case "{":
        input.position++;
        return this.#object(origin, "}");
      case "[":
        input.position++;
        return this.#list(origin);
      case "$":
        return !this.#options.json && input.take("${") ? this.#reference(origin) : undefined;
      default:
        return this.#word(origin);
    }
  }

  #list(origin: Origin): Value {
    const items: Node[] = [];
    this.#openLists++;
    this.#elements(origin, "]", () => this.#options.tally ? this.#value() : items.push(this.#value()));
    this.#openLists--;
    return listOf(items, origin);
  }

  #reference(origin: Origin): Reference {
    const input = this.#in, prefix = this.#prefix, owner = input.key;
    const optional = input.take("?");
    input.space();
    const path = input.path();
    if (!input.take("}")) throw input.unexpected("'}' to close the substitution", SHELL_DEFAULT_ADVICE[input.peek()]);
    const looksBack = this.#openLists === 0 && startsWith([...prefix, ...path], owner);
    return { kind: "reference", origin, path, prefix, optional, owner, looksBack };
  }

  #word(origin: Origin): Scalar | undefined {
    const text = this.#in.unquoted();
    if (text === "") return undefined;
    const value = NUMBER.test(text) && Number.isFinite(Number(text)) ? Number(text) : KEYWORDS.get(text);
    if (value !== undefined) return scalarOf(value, origin, text);
    if (this.#options.json) throw this.#in.error("expected a JSON value, found text without double quotes", origin);
    return scalarOf(text, origin);
  }

  #stray(expected: string): ConfigError {
    const input = this.#in;
    if (input.sees("\\") || input.sees(":\\")) return input.unexpected(expected, WINDOWS_PATH_ADVICE);
    const reserved = /[$:=+`^?!@*&]/.test(input.peek());
    return input.unexpected(expected, reserved ? "Put double quotes around text that has this character" : undefined);
  }
}

const SHELL_DEFAULT_ADVICE: Record<string, string | undefined> = {
  ":": "For a default, set the key twice: first to the default, then to ${?NAME}",
};
