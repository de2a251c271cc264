import { ConfigError, errorAt } from "../error.ts";
import { parseHocon } from "../hocon/parser.ts";
import { tryParsePath } from "../hocon/path.ts";
import { Origin } from "../origin.ts";
import { appendTo, listOf, nest, type Node, nodeAt, scalarOf } from "../tree.ts";
import type { Layer } from "./layer.ts";

const PREFIX = "CONFIG_FORCE_";
/** In `-Dkey:value=x` or `"-Dkey value=x"`, what follows the key is a value, and may be a secret. */
const AFTER_A_SEPARATOR = /(?<=^[^"]{0,200}[:\s])[^]+/;
const UNDERSCORES = ["", ".", "-", "_"];

/** A layer for each `CONFIG_FORCE_` variable, in which `_` is `.`, `__` is `-` and `___` is `_`. */
export function environmentLayers(env: Record<string, string | undefined>): Layer[] {
  return Object.keys(env).filter((name) => name.startsWith(PREFIX)).sort().map((name) => {
    const origin = new Origin({ name: `environment variable ${name}` });
    const path = name.slice(PREFIX.length).replace(/_{1,3}/g, (run) => UNDERSCORES[run.length]).split(".");
    if (name.includes("____") || path.includes("")) {
      throw errorAt(origin, "read", `expected a key after ${PREFIX}, with _ for ".", __ for "-" and ___ for "_"`);
    }
    return { kind: "environment", root: nest(path, valueOf(env[name]!, origin)) };
  });
}

/** A layer for each `-Dkey=value` or `-Dkey+=item`. Other arguments are the program's own. */
export function argumentLayers(args: readonly string[]): Layer[] {
  return args.flatMap((argument): Layer[] => {
    const [, key, plus, text] = /^-D([^=]*?)(\+?)=(.*)$/s.exec(argument) ?? [];
    if (key === undefined) return [];
    const origin = new Origin({ name: `argument -D${key.replace(AFTER_A_SEPARATOR, "…")}` }), path = tryParsePath(key);
    if (!path) throw errorAt(origin, "read", "expected keys joined by dots after -D, as in -Dtest.timefactor=3");
    const value = valueOf(text, origin);
    return [{ kind: "argument", root: nest(path, plus ? appendTo(path, value, origin) : value) }];
  });
}

/** The text as it is, since a password or URI is rarely valid HOCON, unless it is a list such as `[a, b]`. */
function valueOf(text: string, origin: Origin): Node {
  const items = text.startsWith("[") && text.endsWith("]") ? scalarsIn(text) : undefined;
  return items ? listOf(items.map((item) => ({ ...item, origin })), origin) : scalarOf(text, origin);
}

function scalarsIn(text: string): readonly Node[] | undefined {
  const include = () => {
    throw new ConfigError("Cannot include a file from an override");
  };
  try {
    const list = nodeAt(parseHocon(`list = ${text}`, { name: "override" }, { include }), ["list"]);
    return list?.kind === "list" && list.items.every((item) => item.kind === "scalar") ? list.items : undefined;
  } catch (error) {
    if (error instanceof ConfigError) return undefined;
    throw error;
  }
}
