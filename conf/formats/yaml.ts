// Imported on first use, so that a system without YAML files never loads js-yaml.
import * as yaml from "js-yaml";
import { ConfigError, errorAt } from "../error.ts";
import {
  CURLY_QUOTE_ADVICE,
  DECIMAL_COMMA,
  findCurlyQuote,
  followsDecimalComma,
  isWindowsPath,
  SINGLE_BACKSLASH,
} from "../hocon/slips.ts";
import { LIMITS } from "../limits.ts";
import { Origin, type Source } from "../origin.ts";
import { type Place, treeFromPlain } from "../plain.ts";
import { formatPath, type ObjectNode, type Path } from "../tree.ts";

const SCHEMA = yaml.CORE_SCHEMA.withTags(yaml.mergeTag);
const NUMBER_LIKE = /^[-+.\d][\w.+-]*$/;
// A line's indentation, and the space after its key.
const LAYOUT = /^[ \u00a0-]*(?:\w[\w.-]*\u00a0*:\u00a0*)?/gm;

/** Parses one YAML 1.2 document, with merge keys, keeping the line of every value. */
export function parseYaml(saved: string, source: Source): ObjectNode {
  // YAML takes a non-breaking space for a letter, which would silently move or rename a key.
  const text = saved.replace(LAYOUT, (layout) => layout.replaceAll("\u00a0", " "));
  try {
    const events = yaml.parseEvents(text, { maxDepth: LIMITS.nesting + 2 });
    const place = placesOf(events, text, source);
    const options = { source: text, schema: SCHEMA, maxTotalMergeKeys: LIMITS.yamlMergedKeys };
    const documents = yaml.constructFromEvents(events, options).filter((one) => one !== null);
    if (documents.length > 1) {
      throw errorAt(place.origin, "parse", `expected one YAML document, found ${documents.length}`);
    }
    return treeFromPlain(documents[0] ?? {}, place);
  } catch (error) {
    if (error instanceof ConfigError || !(error instanceof yaml.YAMLException)) throw error;
    // Use only the reason. The library's full message quotes nearby lines, which may hold secrets.
    const { mark, reason } = error;
    throw errorAt(new Origin(source, mark && mark.line + 1, mark && mark.column + 1), "parse", withoutNames(reason));
  }
}

/** An unquoted password that starts with * or ! reads as an alias or a tag, which the reason would quote. */
function withoutNames(reason: string): string {
  const [, problem] = /^(.*?\b(?:alias|tag|anchor)\b[^"!:]*)["!:]/s.exec(reason) ?? [];
  return problem === undefined ? reason : `${problem.trim()}. Put quotes around text that starts with *, & or !`;
}

function placesOf(events: readonly yaml.Event[], text: string, source: Source): Place {
  const anchors = new Map<string, Place>();
  let next = 1, line = 1, lineStart = 0, scanned = 0, mergedKeys = 0;

  function originAt(offset: number): Origin {
    for (; scanned < offset; scanned++) if (text[scanned] === "\n") [line, lineStart] = [line + 1, scanned + 1];
    return new Origin(source, line, scanned - lineStart + 1);
  }

  /** In `{ a: 1,5 }` the 5 is a key that has no value. */
  function refuseDecimalComma(key: yaml.Event, previous: Path): void {
    if (key.type !== yaml.EVENT_ID.SCALAR || !followsDecimalComma(text, key.valueStart)) return;
    if (text.slice(key.valueEnd, key.valueEnd + 80).trimStart().startsWith(":")) return;
    throw errorAt(originAt(key.valueStart), "parse", DECIMAL_COMMA, formatPath(previous));
  }

  function read(path: Path): Place {
    const event = events[next++];
    if (event === undefined || !("anchorStart" in event)) return { origin: originAt(0) };
    const anchor = text.slice(event.anchorStart, event.anchorEnd);
    if (event.type === yaml.EVENT_ID.ALIAS) return { ...anchors.get(anchor), origin: originAt(event.anchorStart) };
    const place = event.type === yaml.EVENT_ID.SCALAR
      ? scalarPlace(event, text, originAt(event.valueStart), path)
      : readCollection(event, path);
    if (anchor !== "") anchors.set(anchor, place);
    return place;
  }

  function readCollection({ type, start }: yaml.MappingEvent | yaml.SequenceEvent, path: Path): Place {
    const origin = originAt(start), children = new Map<string, Place>();
    for (let previous = path; events[next].type !== yaml.EVENT_ID.POP;) {
      const key = type === yaml.EVENT_ID.MAPPING ? readKey(path, previous) : String(children.size);
      children.set(key, read(previous = [...path, key]));
    }
    next++;
    const merged = children.get("<<");
    if (merged) mergeKeys(merged, children);
    return { origin, children, isList: type === yaml.EVENT_ID.SEQUENCE };
  }

  /** `<<` names one mapping or a list of them. A mapping's own key wins, and then the first that has the key. */
  function mergeKeys(merged: Place, into: Map<string, Place>): void {
    for (const { children = [] } of merged.isList ? merged.children!.values() : [merged]) {
      for (const [key, place] of children) {
        // Past the limit the library refuses the file.
        if (++mergedKeys > LIMITS.yamlMergedKeys * 2) return;
        if (!into.has(key)) into.set(key, place);
      }
    }
  }

  function readKey(path: Path, previous: Path): string {
    const event = events[next];
    refuseDecimalComma(event, previous);
    const key = read(path).text ?? "";
    // Read as a number, the key 1.10 would become "1.1" and 007 would become "7".
    if (event.type === yaml.EVENT_ID.SCALAR && event.style === yaml.SCALAR_STYLE.PLAIN && NUMBER_LIKE.test(key)) {
      event.style = yaml.SCALAR_STYLE.SINGLE_QUOTED;
    }
    return key;
  }

  return read([]);
}

function scalarPlace(event: yaml.ScalarEvent, text: string, origin: Origin, path: Path): Place {
  const raw = text.slice(event.valueStart, event.valueEnd);
  const slip = event.style === yaml.SCALAR_STYLE.PLAIN && findCurlyQuote(raw.charAt(0)) === 0
    ? `expected a straight quote, found the curly quote ${raw[0]}. ${CURLY_QUOTE_ADVICE}`
    : event.style === yaml.SCALAR_STYLE.DOUBLE_QUOTED && isWindowsPath(raw)
    ? SINGLE_BACKSLASH
    : undefined;
  if (slip) throw errorAt(origin, "parse", slip, formatPath(path));
  return { origin, text: yaml.getScalarValue(text, event) };
}
